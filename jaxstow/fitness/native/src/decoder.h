// From stack genes to a plan, as in fitness/decoding.py. The units are dealt into a queue for each stack.
// A vector of stacks then takes its first units at once, then its second, and so on, and each box that
// lands is scored there and then.
#pragma once

#include <algorithm>

#include "stack_terms.h"

namespace jaxstow::VECTOR_PATH {

// Stands in for `StackTerms` where only the places are wanted.
struct NoTerms {
  static constexpr bool kDetailed = true;
  const ptrdiff_t first_cell;
  Ints& boxes;

  Level level_of(Ints bit) const { return {bit, bit_number(bit), Floats{}}; }
  void add_twenty(const Boxes& box, const Slots&, const Level&, const Base&) { boxes -= box.present; }
  void end_twenties(const Ints (&)[2]) {}
  void begin_forties() {}
  void add_forty(const Boxes& box, const Level&, const Base&) { boxes -= box.present; }
  void finish(const StackState&, const StackState&, const Ints (&)[2], Ints, Ints) {}
};

// One turn of a vector of queues.
struct Turn {
  // A word's lowest three bits pick its height from Tables::usual_heights_mm. That gives -1 for an unusual
  // box, which has details.
  static constexpr int kUnusual = 7, kHasMate = 8;
  static constexpr int kKindShift = 17, kEndsColumn = 1 << 16, kHeight = kEndsColumn - 1;  // of details

  Ints words, mates;           // 0 for no unit; the second box of a pair
  Ints details, mate_details;  // the decoder replaces these with the boxes' slots, or with 0
};

// The units that name each stack, in the order of their genes.
class Queues {
  static constexpr int kTriesALevel = 2;
  static constexpr int kTurnWords = sizeof(Turn) / sizeof(int32_t), kToMate = kLanes, kToDetails = 2 * kLanes;

 public:
  Queues(const Tables& tables, Scratch& scratch)
      : tables_(tables),
        units_(tables.unit_words.size - tables.pairs.size),
        stride_(stack_vectors(tables) | 1),  // an odd number, or a queue's turns would share a cache set
        quay_(kTriesALevel * tables.own_levels * stride_ * kTurnWords),
        entries_(scratch.zeros<int32_t>(quay_ + stride_ * kTurnWords)),
        starts_(scratch.zeros<uint32_t>(tables.gene_lanes.size + 1)),
        ends_(scratch.zeros<uint32_t>(tables.gene_lanes.size + 1)),
        stacks_(scratch.zeros<uint16_t>(units_)),
        dealt_(scratch.zeros<uint32_t>(tables.unit_words.size + 1)) {
    for (int gene = 0; gene < tables.gene_lanes.size; ++gene) {
      const int lane = tables.gene_lanes[gene];
      starts_[gene] = lane < 0 ? quay_ : lane / kLanes * kTurnWords + lane % kLanes;
    }
    starts_[tables.gene_lanes.size] = dealt_[tables.unit_words.size] = quay_;
  }

  // The queues must be empty. Units that name no stack, or come after its last turn, go to `quay_`.
  [[gnu::noinline]] void deal(const int16_t* genes) {
    const uint32_t turn = stride_ * kTurnWords, quay = quay_;
    const uint16_t open_stacks = tables_.gene_lanes.size;
    const ptrdiff_t units = units_;
    const int32_t *words = tables_.unit_words.data, *pairs = tables_.pairs.data;
    uint32_t *ends = ends_, *dealt = dealt_;
    uint16_t* stacks = stacks_;
    int32_t* entries = entries_;
    std::copy_n(starts_, open_stacks + 1, ends);
    for (ptrdiff_t unit = 0; unit < units; ++unit) stacks[unit] = min(uint16_t(genes[unit]), open_stacks);
    for_boxes(0, units, [=](ptrdiff_t unit) {
      uint32_t& end = ends[stacks[unit]];
      const uint32_t entry = end;
      end = min(entry + turn, quay);
      dealt[unit] = entry;
      entries[entry] = words[unit];
    });
    for_boxes(0, tables_.pairs.size, [=](ptrdiff_t pair) {
      entries[dealt[units + pair] = dealt[pairs[pair]] + kToMate] = words[units + pair];
    });
    for (const UnusualBox& box : tables_.unusual_boxes) entries[dealt[box.number] + kToDetails] = box.details;
    *reinterpret_cast<Turn*>(entries + quay) = Turn{};
  }

  // The turns of a vector of stacks are `stride()` apart, and end with an empty one.
  Turn* first_turn(ptrdiff_t vector) const { return reinterpret_cast<Turn*>(entries_) + vector; }
  ptrdiff_t stride() const { return stride_; }

  // A function that gives the slot of a box to load, once the decoder has been through all turns.
  auto slots() const {
    return [slots = entries_ + kToDetails, dealt = dealt_, number = tables_.unit_box_numbers.data](
               ptrdiff_t box) -> ptrdiff_t { return slots[dealt[number[box]]]; };
  }

 private:
  const Tables& tables_;
  const uint32_t units_, stride_, quay_;
  int32_t* entries_;          // `Turn`s, by turn and vector
  uint32_t *starts_, *ends_;  // of the queue that each value of a gene names
  uint16_t* stacks_;          // the genes, clamped
  uint32_t* dealt_;           // the entry of each of Tables::unit_words
};

class Decoder {
  static constexpr int kPlainTwenty = 0, kPlainForty = 1;  // kinds

 public:
  // Without `keeps_slots`, only the scores can be read.
  Decoder(const Task& task, bool keeps_slots, Scratch& scratch)
      : tables_(task.tables),
        keeps_slots_(keeps_slots),
        kinds_(tables_.allowed.size / max(2 * tables_.first_cells.size, 1)),
        stacks_(in_vectors<Stacks>(tables_.open_stacks, scratch)),
        allowed_(in_vectors<Ints>(tables_.allowed, scratch, 2 * kinds_)),
        queues_(tables_, scratch) {
    std::copy_n(tables_.usual_heights_mm.data, 16, heights_mm_);
    const int32_t *first = tables_.unit_words.begin(), *last = tables_.unit_words.end() - tables_.pairs.size;
    mixed_order_ = !std::is_partitioned(first, last, [](int32_t word) { return word > 0; });
  }

  // These two return how many boxes landed. The first leaves their scores in `hatches`.
  int drop(const int16_t* genes, Hatches& hatches) {
    queues_.deal(genes);
    return hatches.add_up([this](ptrdiff_t vector, auto& terms) {
      fill(vector, terms);
      return true;
    });
  }

  [[gnu::flatten, gnu::noinline]] int drop(const int16_t* genes) {
    queues_.deal(genes);
    Ints boxes{};
    for (int vector = 0; vector < stack_vectors(tables_); ++vector) {
      NoTerms terms{tables_.first_cells[vector * kLanes / kBlock] + vector * kLanes % kBlock, boxes};
      fill(vector, terms);
    }
    return sum(boxes);
  }

  // A function that gives the place of a box after the last `drop`, unless it is one under a pin.
  auto places() const {
    return [slot = queues_.slots(), places = tables_.slot_places.data](ptrdiff_t box) {
      return places[slot(box)];
    };
  }

  void write_plan(int16_t* plan) const {
    const int16_t *coordinates = tables_.slot_coordinates.data, *no_units = tables_.no_units.data;
    for_boxes(0, tables_.boxes, [=, slot_of = queues_.slots()](ptrdiff_t box) {
      const int16_t* slot = no_units[3 * box] < 0 ? coordinates + 3 * slot_of(box) : no_units + 3 * box;
      std::memcpy(plan + 3 * box, slot, 3 * sizeof *slot);
    });
  }

 private:
  // Boxes from a queue, with what only the decoder asks of them.
  struct Queued : Boxes {
    Ints ends_column, allowed[2];
  };

  // A vector of stacks while it takes its 20's.
  struct Filling {
    const StackLimits& limits;
    const Ints* allowed;  // by kind and side
    StackState state;
    Ints twenties[2]{};  // their levels
    Ints topped{};       // the stacks in which a 40' comes before any more 20's
  };

  // Empties the queues of a vector of stacks.
  template <class Terms>
  void fill(ptrdiff_t vector, Terms& terms) {
    Turn* const first = queues_.first_turn(vector);
    if (!any(first->words)) return;
    const ptrdiff_t stride = queues_.stride();
    const StackState& start = stacks_[vector].start;
    Filling stacks{stacks_[vector].limits, allowed_ + 2 * kinds_ * vector, start};

    Turn* turn = first;
    for (; mixed_order_ ? any(turn->words) : any_negative(turn->words > 0); turn += stride) {
      if (__builtin_expect(mixed_order_, false)) try_early_forties<Terms::kDetailed>(*turn, stacks);
      if (__builtin_expect(side_by_side(*turn, stacks), true))
        drop_side_by_side(*turn, stacks, terms);
      else
        drop_twenties(*turn, stacks, terms);
    }
    if (turn != first) terms.end_twenties(stacks.twenties);

    Forties forties = Forties::on<Terms::kDetailed>(stacks.state, stacks.limits);
    const Ints spare_kg = forties.spare_kg;
    Ints open = open_to_forties<Terms::kDetailed>(stacks);
    terms.begin_forties();
    for (turn = first; any(turn->words); turn += stride) drop_forties(*turn, stacks, open, forties, terms);
    terms.finish(start, stacks.state, stacks.twenties, forties.levels, spare_kg - forties.spare_kg);
  }

  // `words` are 0 outside the `lanes`.
  Queued queued(Ints words, Ints lanes, const Ints& details, const Filling& stacks, int plain_kind) const {
    const Ints* allowed = stacks.allowed + 2 * plain_kind;
    Queued box{Boxes::of(words, lanes, pick<8>(heights_mm_, words)), Ints{}, {allowed[kFore], allowed[kAft]}};
    if (__builtin_expect(!any_negative(box.mm), true)) return box;

    const Ints unusual = box.mm < 0;
    const Ints kind = select(unusual, details >> Turn::kKindShift, Ints{} + plain_kind);
    box.mm = select(unusual, details & Turn::kHeight, box.mm);
    box.ends_column = unusual & ((details & Turn::kEndsColumn) != 0);
    for (int side : {kFore, kAft}) {
      const auto* of_side = reinterpret_cast<const int32_t*>(stacks.allowed + side);
      box.allowed[side] = gather(of_side, 2 * kLanes * kind + lane_numbers());
    }
    return box;
  }

  Ints slots_at(const Level& level, Ints column, ptrdiff_t first_cell) const {
    const Ints cells = int(first_cell) + lane_numbers() + kBlock * level.number;
    return (column * tables_.cells() + cells) & (level.bit != 0);
  }

  template <bool kDetailed>
  static Ints open_to_forties(const Filling& stacks) {
    return levels_for_forties(stacks.state) & ~(kDetailed ? uneven(stacks.state, stacks.limits) : Ints{});
  }

  // The lowest `open` level, or none if the 40' does not fit there. Its `allowed` is the same on both sides.
  static Ints level_for(const Queued& box, Ints open, const Forties& forties, const Filling& stacks) {
    const Ints next = lowest(open) & box.present & box.allowed[kFore] &
                      ~unplugged(box.reefer, plugs_for_forties(stacks.state));
    const Ints too_large = (box.kg > forties.spare_kg) | (box.mm > forties.spare_mm);
    return next & ~too_large & ~outweighs(box, {stacks.limits.ordered, forties.top_kg});
  }

  template <class Terms>
  void drop_forties(Turn& turn, const Filling& stacks, Ints& open, Forties& forties, Terms& terms) {
    const Ints words = min(turn.words, Ints{});
    const Queued next = queued(words, words >> 31, turn.details, stacks, kPlainForty);
    const Level level = terms.level_of(level_for(next, open, forties, stacks));
    const Boxes box = next.only(level.bit != 0);
    terms.add_forty(box, level, forties.base(level.bit));
    forties.put(box, level.bit);
    open &= ~(level.bit | (box.present & next.ends_column));
    turn.words = Ints{};
    if (keeps_slots_)
      turn.details = select(next.present, slots_at(level, Ints{} + kLong, terms.first_cell), turn.details);
  }

  // Where 40's come before 20's, the first that fits ends the 20's of its stack. One that does not fit must
  // not land later on, so it becomes an unusual box of the last kind, which no slot allows.
  template <bool kDetailed>
  void try_early_forties(Turn& turn, Filling& stacks) const {
    const Ints lanes = (turn.words < 0) & ~stacks.topped;
    const Queued box = queued(turn.words & lanes, lanes, turn.details, stacks, kPlainForty);
    const Forties none = Forties::on<kDetailed>(stacks.state, stacks.limits);
    const Ints fits = level_for(box, open_to_forties<kDetailed>(stacks), none, stacks) != 0;
    stacks.topped |= fits;
    turn.words |= lanes & ~fits & Turn::kUnusual;
    turn.details = select(lanes & ~fits, Ints{} + ((kinds_ - 1) << Turn::kKindShift), turn.details);
  }

  // The next level on this side, if a 20' may go there.
  static Ints open_level(const Queued& box, const StackState& state, int side) {
    return lowest(state.free[side]) & box.present & box.allowed[side] &
           ~unplugged(box.reefer, state.plugs[side]);
  }

  // A 20' takes the lower open side, or else the one that bears more.
  static Slots lower_of(Ints fore, Ints aft, const StackState& state) {
    const Ints aft_is_lower = (aft != 0) & ((under_lowest(aft) & fore) == 0);
    const Ints goes_aft = select(aft == fore, state.top_kg[kAft] > state.top_kg[kFore], aft_is_lower);
    return {select(goes_aft, aft, fore), goes_aft};
  }

  // Puts the box there in any case, and gives the lanes in which that breaks no rule of its own column.
  template <bool kDetailed>
  static Ints land(const Queued& box, const Slots& slots, StackState& state, const StackLimits& limits) {
    const Ints too_heavy = outweighs(box, base_of(slots, state, limits)) & limits.ordered;
    put_twenty<kDetailed>(box, slots, state, limits);
    for (int side : {kFore, kAft}) {
      state.free[side] &= ~slots.if_on(side, box.ends_column);
      state.plugs[side] &= ~(slots.level & box.reefer & ~limits.two_plugs);
    }
    const Ints too_high =
        slots.on_its_side({mm_left(state, limits, kFore), mm_left(state, limits, kAft)}) < 0;
    return (slots.level & ~(too_heavy | too_high)) != 0;
  }

  // One turn of any 20's. Of a pair, both land or neither.
  template <class Terms>
  void drop_twenties(Turn& turn, Filling& stacks, Terms& terms) {
    const StackLimits& limits = stacks.limits;
    const Ints twenties = turn.words > 0, lanes = twenties & ~stacks.topped;
    const Ints pair = (turn.words & Turn::kHasMate) != 0;
    const Queued boxes[2] = {queued(turn.words & lanes, lanes, turn.details, stacks, kPlainTwenty),
                             queued(turn.mates & pair, pair, turn.mate_details, stacks, kPlainTwenty)};
    StackState after = stacks.state;
    Slots slots[2];
    Base bases[2];
    Ints fits = lanes, levels[2]{};
    for_both([&](int n) {
      auto open = [&](int side) { return open_level(boxes[n], after, side) & (limits.alone[side] | pair); };
      slots[n] = lower_of(open(kFore), open(kAft), after);
      bases[n] = base_of(slots[n], after, limits);
      fits &= land<Terms::kDetailed>(boxes[n], slots[n], after, limits) | ~boxes[n].present;
      for (int side : {kFore, kAft}) levels[side] |= slots[n].if_on(side, slots[n].level);
    });
    fits &= (lone_twenties(levels, limits) == 0) & (kg_left<Terms::kDetailed>(after, limits) >= 0);
    stacks.state.take(fits, after);
    for (int side : {kFore, kAft}) stacks.twenties[side] |= levels[side] & fits;

    for_both([&](int n) {
      const Level level = terms.level_of(slots[n].level & fits);
      terms.add_twenty(boxes[n].only(boxes[n].present & fits), {level.bit, slots[n].aft}, level,
                       {bases[n].level & fits, bases[n].kg});
      Ints& kept = n ? turn.mate_details : turn.details;
      if (keeps_slots_) kept = select(twenties, slots_at(level, -slots[n].aft, terms.first_cell), kept);
    });
  }

  // Whether the 20's of this turn are all pairs of usual boxes that can only fill the next cell, or fail.
  bool side_by_side(const Turn& turn, const Filling& stacks) const {
    const StackState& state = stacks.state;
    const Boxes mate = Boxes::of(turn.mates, Ints{}, pick<8>(heights_mm_, turn.mates));
    const Ints unlike = (state.free[kFore] ^ state.free[kAft]) | (state.plugs[kFore] ^ state.plugs[kAft]) |
                        (stacks.allowed[kFore] ^ stacks.allowed[kAft]);
    const Ints may_part = unlike | (mate.reefer & stacks.limits.alone[kFore]);
    const Ints others = ((lowest(state.free[kFore] | state.free[kAft]) & may_part) != 0) | stacks.topped |
                        ((turn.words & Turn::kHasMate) == 0) | pick<8>(heights_mm_, turn.words) | mate.mm;
    return !any_negative(others & (turn.words > 0));
  }

  // `drop_twenties` for such a turn, at less than half of the work.
  template <class Terms>
  void drop_side_by_side(Turn& turn, Filling& stacks, Terms& terms) {
    const StackLimits& limits = stacks.limits;
    StackState &state = stacks.state, after = state;
    const Ints lanes = turn.words > 0, first_goes_aft = state.top_kg[kAft] > state.top_kg[kFore];
    const Ints words[2] = {select(first_goes_aft, turn.mates, turn.words),
                           select(first_goes_aft, turn.words, turn.mates)};
    const Boxes boxes[2] = {Boxes::of(words[kFore], lanes, pick<8>(heights_mm_, words[kFore])),
                            Boxes::of(words[kAft], lanes, pick<8>(heights_mm_, words[kAft]))};
    const Ints cell = lowest(state.free[kFore]) & stacks.allowed[kFore] & lanes;
    Ints breaks = plug_shared({boxes[kFore].reefer, boxes[kAft].reefer}, limits);
    for_both([&](int side) {
      const Slots slots{cell, Ints{} - side};
      breaks |= outweighs(boxes[side], base_of(slots, state, limits)) & limits.ordered;
      put_twenty<Terms::kDetailed>(boxes[side], slots, after, limits);
      breaks |= unplugged(boxes[side].reefer, state.plugs[side]) | (mm_left(after, limits, side) >> 31);
    });
    const Level level = terms.level_of(cell & ~(breaks | (kg_left<Terms::kDetailed>(after, limits) >> 31)));

    for_both([&](int side) {
      const Boxes box = boxes[side].only(level.bit != 0);
      const Slots slots{level.bit, Ints{} - side};
      terms.add_twenty(box, slots, level, base_of(slots, state, limits));
      put_twenty<Terms::kDetailed>(box, slots, state, limits);
      stacks.twenties[side] |= level.bit;
    });
    if (!keeps_slots_) return;
    turn.details = select(lanes, slots_at(level, first_goes_aft & kAft, terms.first_cell), turn.details);
    turn.mate_details = slots_at(level, ~first_goes_aft & kAft, terms.first_cell);
  }

  const Tables& tables_;
  const bool keeps_slots_;
  const int kinds_;
  const Stacks* stacks_;
  const Ints* allowed_;  // by vector, kind and side
  Queues queues_;
  alignas(64) int32_t heights_mm_[16];
  bool mixed_order_;  // whether any 40' comes before a 20'
};

}  // namespace jaxstow::VECTOR_PATH
