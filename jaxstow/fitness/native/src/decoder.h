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
  const int first_cell;
  Ints& boxes;

  Level level_of(Ints bit) const { return {bit, bit_number(bit), Floats{}}; }
  void add_twenty(const Boxes& box, const Slots&, const Level&, Ints) { boxes -= box.present; }
  void end_twenties(const Ints (&)[2]) {}
  void begin_forties() {}
  void add_forty(const Boxes& box, const Level&, Ints) { boxes -= box.present; }
  void finish(const StackState&, const StackState&, const Ints (&)[2], const Forties&) {}
};

class Decoder {
  static constexpr int kTriesALevel = 2;
  static constexpr int kHasMate = 2, kEndsColumn = 4;  // of UnitBox::word
  static constexpr int kKindShift = 16, kPlainTwenty = 0, kPlainForty = 1;

 public:
  Decoder(const Task& task, Scratch& scratch)
      : tables_(task.tables),
        units_(tables_.unit_boxes.size - tables_.pairs.size),
        vectors_(tables_.first_cells.size * kBlock / kLanes),
        allowed_rows_(tables_.allowed.size / max(tables_.first_cells.size, 1)),
        turn_(2 * kBlock * (tables_.first_cells.size | 1)),  // an odd number, or turns share cache sets
        quay_(kTriesALevel * tables_.levels * turn_),
        to_mate_(quay_ + turn_),
        stacks_(in_vectors<Stacks>(tables_.open_stacks, scratch)),
        allowed_(in_vectors<Ints>(tables_.allowed, scratch, allowed_rows_)),
        queues_(scratch.zeros<int32_t>(2 * to_mate_)),
        starts_(scratch.zeros<uint32_t>(tables_.gene_lanes.size + 1)),
        ends_(scratch.zeros<uint32_t>(tables_.gene_lanes.size + 1)),
        stack_of_(scratch.zeros<uint16_t>(units_)),
        dealt_(scratch.zeros<uint32_t>(tables_.unit_boxes.size + 1)) {
    for (int gene = 0; gene < tables_.gene_lanes.size; ++gene)
      starts_[gene] = tables_.gene_lanes[gene] < 0 ? quay_ : first_in_queue(tables_.gene_lanes[gene]);
    starts_[tables_.gene_lanes.size] = dealt_[tables_.unit_boxes.size] = quay_;
    for (int unit = 1; unit < units_; ++unit)
      mixed_order_ |= tables_.unit_boxes[unit - 1].word < 0 && tables_.unit_boxes[unit].word > 0;
  }

  // These two return how many boxes landed. The first leaves their scores in `hatches`.
  int drop(const int16_t* genes, Hatches& hatches) {
    deal(genes);
    return hatches.add_up([this](int vector, auto& terms) {
      fill(vector, terms);
      return true;
    });
  }

  [[gnu::flatten, gnu::noinline]] int drop(const int16_t* genes) {
    deal(genes);
    Ints boxes{};
    for (int vector = 0; vector < vectors_; ++vector) {
      NoTerms terms{tables_.first_cells[vector * kLanes / kBlock] + vector * kLanes % kBlock, boxes};
      fill(vector, terms);
    }
    return sum(boxes);
  }

  // A function that gives the place of a box after the last `drop`, unless it is one under a pin.
  auto places() const {
    return [slot = slots(), places = tables_.slot_places.data](ptrdiff_t box) { return places[slot(box)]; };
  }

  void write_plan(int16_t* plan) const {
    const int16_t *coordinates = tables_.slot_coordinates.data, *no_units = tables_.no_units.data;
    for_boxes(0, tables_.boxes, [=, slot_of = slots()](ptrdiff_t box) {
      const int16_t* slot = no_units[3 * box] < 0 ? coordinates + 3 * slot_of(box) : no_units + 3 * box;
      std::memcpy(plan + 3 * box, slot, 3 * sizeof *slot);
    });
  }

 private:
  // The queues are laid out by turn and group. A group has kBlock words and then as many details, and the
  // second boxes of pairs are `to_mate_` further on. Dropping a box clears its word, and replaces its
  // details with its slot, or with 0.
  static int first_in_queue(int lane) { return lane / kBlock * 2 * kBlock + lane % kBlock; }

  struct SlotOf {
    const int32_t *slots, *of_box;
    const uint32_t* dealt;
    ptrdiff_t operator()(ptrdiff_t box) const { return slots[dealt[of_box[box]]]; }
  };
  SlotOf slots() const { return {queues_ + kBlock, tables_.unit_box_of.data, dealt_}; }

  // Units that name no stack, or come after a stack's last turn, all go to the entry `quay_`.
  [[gnu::noinline]] void deal(const int16_t* genes) {
    const uint32_t turn = turn_, quay = quay_;
    const uint16_t stacks = tables_.gene_lanes.size;
    const ptrdiff_t units = units_, boxes = tables_.unit_boxes.size;
    uint32_t *ends = ends_, *dealt = dealt_;
    uint16_t* stack_of = stack_of_;
    std::copy_n(starts_, stacks + 1, ends);
    for (ptrdiff_t unit = 0; unit < units; ++unit) stack_of[unit] = min(uint16_t(genes[unit]), stacks);
    for_boxes(0, units, [=](ptrdiff_t unit) {
      uint32_t& end = ends[stack_of[unit]];
      dealt[unit] = end;
      end = min(end + turn, quay);
    });
    for_boxes(0, boxes - units, [=, pairs = tables_.pairs.data, to_mate = to_mate_](ptrdiff_t pair) {
      dealt[units + pair] = dealt[pairs[pair]] + to_mate;
    });
    for_boxes(0, boxes, [=, queues = queues_, from = tables_.unit_boxes.data](ptrdiff_t n) {
      const UnitBox box = from[n];
      int32_t* entry = queues + dealt[n];
      entry[0] = box.word, entry[kBlock] = box.details;
    });
    queues_[quay] = queues_[quay + kBlock] = queues_[quay + to_mate_ + kBlock] = 0;
  }

  // Boxes in a queue, with what only the decoder asks of them.
  struct Queued : Boxes {
    Ints ends_column, allowed[2];
  };

  Queued queued(const int32_t* entry, Ints lanes, int vector, int plain_kind) const {
    const Ints words = load(entry) & lanes, details = load(entry + kBlock) & lanes;
    const Ints kind = (Ints)((Bits)details >> kKindShift);
    const Ints* allowed = allowed_ + vector * allowed_rows_;
    Queued box{Boxes::of(words, lanes, details & 0xFFFF),
               (words & kEndsColumn) != 0,
               {allowed[2 * plain_kind + kFore], allowed[2 * plain_kind + kAft]}};
    if (any((kind ^ plain_kind) & lanes)) {
      for (int side : {kFore, kAft})
        box.allowed[side] =
            gather(reinterpret_cast<const int32_t*>(allowed + side), 2 * kLanes * kind + lane_numbers());
    }
    return box;
  }

  Ints slot_numbers(const Level& level, Ints column_start, int first_cell) const {
    return (column_start + first_cell + lane_numbers() + kBlock * level.number) & (level.bit != 0);
  }

  template <class Terms>
  void fill(int vector, Terms& terms) {
    const auto& [start, limits] = stacks_[vector];
    int32_t* first = queues_ + first_in_queue(vector * kLanes);
    if (!any(load(first))) return;

    StackState state = start;
    Ints taken[2]{};
    Ints topped{};  // the stacks in which a 40' comes next
    int32_t* entry = first;
    for (; any(mixed_order_ ? load(entry) : load(entry) > 0); entry += turn_) {
      if (mixed_order_) topped |= first_forties<Terms::kDetailed>(entry, ~topped, vector, state);
      drop_twenties(entry, topped, vector, state, taken, terms);
    }
    if (entry != first) terms.end_twenties(taken);

    Forties forties(state, limits);
    RoomForForties room = room_for_forties<Terms::kDetailed>(state, limits);
    terms.begin_forties();
    for (entry = first; any(load(entry)); entry += turn_) {
      const Ints is_long = load(entry) < 0;
      const Queued forty = queued(entry, is_long, vector, kPlainForty);
      const Ints bit = level_for(forty, room, forties, limits), fits = bit != 0;
      const Boxes box = forty.only(fits);
      const Level level = terms.level_of(bit);
      terms.add_forty(box, level, forties.excess_kg(box, bit, limits));
      forties.put(box, bit);
      room.levels &= ~(bit | (fits & forty.ends_column));
      const Ints slots = slot_numbers(level, Ints{} + kLong * tables_.cells(), terms.first_cell);
      store(entry + kBlock, select(is_long, slots, load(entry + kBlock)));
      store(entry, Ints{});
    }
    terms.finish(start, state, taken, forties);
  }

  // What the 20's leave.
  struct RoomForForties {
    Ints levels, plugs, kg, mm;
  };

  template <bool kDetailed>
  static RoomForForties room_for_forties(const StackState& state, const StackLimits& limits) {
    const Ints levels = levels_for_forties(state) & (kDetailed ? ~uneven(state, limits) : ~Ints{});
    return {levels, state.plugs[kFore] | state.plugs[kAft], spare_kg<kDetailed>(state, limits),
            min(spare_mm(state, limits, kFore), spare_mm(state, limits, kAft))};
  }

  // None if the 40' does not fit.
  static Ints level_for(const Queued& box, const RoomForForties& room, const Forties& forties,
                        const StackLimits& limits) {
    const Ints next = lowest(room.levels);
    const Ints breaks = (forties.kg + box.kg > room.kg) | (forties.mm + box.mm > room.mm) |
                        (forties.excess_kg(box, next, limits) > limits.excess_kg);
    return next & box.present & box.allowed[kFore] & box.allowed[kAft] & powered(box, room.plugs) & ~breaks;
  }

  // Where a 40' comes before a 20', the first 40' that fits ends the 20's of its stack. This gives the
  // `lanes` whose 40' fits. One that does not is given the last kind, which no slot allows.
  template <bool kDetailed>
  Ints first_forties(int32_t* entry, Ints lanes, int vector, const StackState& state) const {
    const StackLimits& limits = stacks_[vector].limits;
    const Queued box = queued(entry, lanes & (load(entry) < 0), vector, kPlainForty);
    const Ints fits =
        level_for(box, room_for_forties<kDetailed>(state, limits), Forties(state, limits), limits) != 0;
    const int no_kind = (allowed_rows_ / 2 - 1) << kKindShift;
    store(entry + kBlock, select(box.present & ~fits, Ints{} + no_kind, load(entry + kBlock)));
    return fits;
  }

  struct Landing {
    Slots slots;
    Ints excess_kg, fits;
  };

  // A 20' takes the lower open side, or else the one that bears more. It is put there even if it does not
  // fit.
  template <bool kDetailed>
  static Landing land(const Queued& box, Ints single, StackState& state, const StackLimits& limits) {
    Ints open[2];
    for (int side : {kFore, kAft}) {
      open[side] = lowest(state.free[side]) & box.present & box.allowed[side] &
                   powered(box, state.plugs[side]) & (limits.alone[side] | ~single);
    }
    const Ints aft_is_lower = (open[kAft] != 0) & ((under_lowest(open[kAft]) & open[kFore]) == 0);
    const Ints aft =
        select(open[kAft] == open[kFore], state.top_kg[kAft] > state.top_kg[kFore], aft_is_lower);
    const Slots slots{select(aft, open[kAft], open[kFore]), aft};
    const Ints excess = excess_kg(box, slots, state, limits);

    put_twenty<kDetailed>(box, slots, state, limits);
    for (int side : {kFore, kAft}) {
      state.free[side] &= ~slots.if_on(side, box.ends_column);
      state.plugs[side] &= ~(slots.level & box.reefer & ~limits.two_plugs);
    }
    const Ints spare = slots.on_its_side({spare_mm(state, limits, kFore), spare_mm(state, limits, kAft)});
    return {slots, excess, (slots.level != 0) & ~((excess > limits.excess_kg) | (spare < 0))};
  }

  // One turn of the units that are 20's. Of a pair, both land or neither.
  template <class Terms>
  void drop_twenties(int32_t* entry, Ints topped, int vector, StackState& state, Ints (&taken)[2],
                     Terms& terms) {
    constexpr bool kDetailed = Terms::kDetailed;
    const StackLimits& limits = stacks_[vector].limits;
    const Ints twenties = load(entry) > 0, pair = (load(entry) & kHasMate) != 0;
    const Queued boxes[2] = {queued(entry, twenties & ~topped, vector, kPlainTwenty),
                             queued(entry + to_mate_, pair, vector, kPlainTwenty)};
    StackState after = state;
    const Landing landings[2] = {land<kDetailed>(boxes[0], ~pair, after, limits),
                                 land<kDetailed>(boxes[1], Ints{}, after, limits)};
    Ints levels[2]{};
    for (int side : {kFore, kAft}) {
      for (const Landing& landing : landings) levels[side] |= landing.slots.if_on(side, landing.slots.level);
    }
    const Ints fits = landings[0].fits & (landings[1].fits | ~pair) & (lone_twenties(levels, limits) == 0) &
                      (spare_kg<kDetailed>(after, limits) >= 0);
    state.take(fits, after);
    for (int side : {kFore, kAft}) taken[side] |= levels[side] & fits;

    Ints slots[2];
    for (int n : {0, 1}) {
      const Slots where = landings[n].slots.only(fits);
      const Level level = terms.level_of(where.level);
      terms.add_twenty(boxes[n].only(boxes[n].present & fits), where, level, landings[n].excess_kg & fits);
      slots[n] = slot_numbers(level, where.aft & tables_.cells(), terms.first_cell);
    }
    store(entry + kBlock, select(twenties, slots[0], load(entry + kBlock)));
    store(entry + to_mate_ + kBlock, slots[1]);
  }

  const Tables& tables_;
  const int units_, vectors_, allowed_rows_;
  const uint32_t turn_, quay_, to_mate_;  // distances in the queues
  const Stacks* stacks_;
  const Ints* allowed_;  // by vector, kind and side
  int32_t* queues_;
  uint32_t *starts_, *ends_;  // of the queue of each value of a gene
  uint16_t* stack_of_;
  uint32_t* dealt_;           // the entry of each of Tables::unit_boxes
  bool mixed_order_ = false;  // whether any 40' comes before a 20'
};

}  // namespace jaxstow::VECTOR_PATH
