// Scores a plan that stands: one with no overlap, no gap, no 20' on a 40', and no box where it cannot be.
// Each box is one store into a grid of the free slots, and one walk up that grid then finds every rule and
// term within stacks and hatches. The grid has the fore slots, which also take the 40's, then the aft ones.
#pragma once

#include <algorithm>

#include "stack_terms.h"

namespace jaxstow::VECTOR_PATH {

// A `Word` for each slot. The first row takes the boxes that have no slot in it.
template <class Word>
class SlotGrid {
 public:
  // `word_of(box)` is what stands for a box.
  template <class WordOf>
  SlotGrid(const Tables& tables, Scratch& scratch, WordOf word_of)
      : tables_(tables),
        words_(scratch.zeros<Word>(tables.new_boxes)),
        grid_(scratch.zeros<Word>(2 * tables.cells() + kVectorBytes)),
        boxes_(tables.real_boxes()) {
    for (int box = 0; box < tables.new_boxes; ++box) words_[box] = word_of(box);
  }

  // Eight look-ups come before their stores, since a CPU may hold loads back until it knows the address of
  // every store before them. Meanwhile the `next` plan is fetched from memory.
  void lay_out(const uint32_t* entries, const int16_t* next) {
    const uint16_t* slots = tables_.grid_slots.data;
    const Word* words = words_;
    Word* grid = grid_;
    ptrdiff_t first = 0;
    for (const ptrdiff_t last = boxes_ - 8; first <= last; first += 8) {
      __builtin_prefetch(next + 3 * first, 0, 2);
      size_t at[8];
      for (int n = 0; n < 8; ++n) at[n] = slots[entries[first + n]];
      for (int n = 0; n < 8; ++n) grid[at[n]] = words[first + n];
    }
    for (; first < boxes_; ++first) grid[slots[entries[first]]] = words[first];
    for (int pin = 0; pin < tables_.pin_slots.size; ++pin)
      grid[tables_.pin_slots[pin]] = words[tables_.boxes + pin];
  }

  Word* side(int side) const { return grid_ + side * tables_.cells(); }
  Ints* vector_at(int of_side, ptrdiff_t cell) const { return reinterpret_cast<Ints*>(side(of_side) + cell); }
  void clear() { std::fill_n(grid_, 2 * tables_.cells(), 0); }

 private:
  const Tables& tables_;
  Word *words_, *grid_;
  const int boxes_;
};

// A look at the first few boxes, which tells most plans that do not stand before any work is spent.
inline bool may_stand(const Tables& tables, int first_boxes, const uint32_t* entries) {
  for (int box = 0; box < first_boxes; ++box) {
    if (tables.grid_slots[entries[box]] == 0 && int(entries[box]) != tables.first_entry[box]) return false;
  }
  return true;
}

class Walk {
 public:
  Walk(const Task& task, Hatches& hatches, Scratch& scratch)
      : tables_(task.tables),
        hatches_(hatches),
        grid_(tables_, scratch, [&](int box) { return tables_.box_words[box]; }),
        stacks_(in_vectors<Stacks>(tables_.walked_stacks, scratch)),
        reaches_(scratch.zeros<Reach>(stack_vectors(tables_))) {
    std::copy_n(tables_.heights_mm.data, 16, heights_mm_);
    for (int lane = 0; lane < tables_.first_cells.size * kBlock; ++lane) {
      Reach& reach = reaches_[lane / kLanes];
      for (const Ints& on_side : stacks_[lane / kLanes].start.free) {
        const uint32_t free = on_side[lane % kLanes];
        if (!free) continue;
        reach.levels = max(reach.levels, 32 - __builtin_clz(free));
        reach.last_start = max(reach.last_start, __builtin_ctz(free));
      }
    }
  }

  // False unless the plan with these `entries` has that many `boxes` in the ship, and they stand. Its
  // scores are then in `Hatches`.
  bool stands(const uint32_t* entries, int boxes, const int16_t* next_plan) {
    grid_.lay_out(entries, next_plan);
    if (hatches_.add_up([this](ptrdiff_t vector, auto& terms) { return walk_up(vector, terms); }) == boxes)
      return true;
    grid_.clear();
    return false;
  }

 private:
  static constexpr int kRow = kBlock / kLanes;  // vectors in a level of a group

  // The stacks with their new 20's, and by side the levels of those.
  struct Twenties {
    StackState state;
    Ints levels[2] = {state.free[kFore], state.free[kAft]}, reefers[2]{};
  };

  // Of a vector of stacks.
  struct Reach {
    int levels;
    int last_start;  // the highest level at which a side has its first free slot
  };

  // Takes the boxes out of the grid and counts their breaches; `weight_order` is counted on the way. False
  // if they do not stand. It stops at a gap, so that any box above one is missed in the count of boxes.
  template <class Terms>
  bool walk_up(ptrdiff_t vector, Terms& terms) {
    const auto& [start, limits] = stacks_[vector];
    const Reach reach = reaches_[vector];
    Totals& totals = terms.totals;
    Ints* words[2] = {grid_.vector_at(kFore, terms.first_cell), grid_.vector_at(kAft, terms.first_cell)};

    Twenties twenties{start};
    const StackState& state = twenties.state;
    const int top = walk_twenties(words, reach, limits, twenties, terms);
    if (top > 0) {
      const auto& [fore, aft] = twenties.levels;
      if (any(unsupported(fore, state.free[kFore]) | unsupported(aft, state.free[kAft]))) return false;
      count(totals.lone_twenty, lone_twenties(twenties.levels, limits));
      count_reefers(totals.reefer, twenties.reefers, stacks_[vector], terms.facts.plugs_by_slot);
      terms.end_twenties(twenties.levels);
    }

    Forties forties = Forties::on<Terms::kDetailed>(state, limits);
    const Ints spare_kg = forties.spare_kg;
    const Ints heavier = walk_forties(words[kFore], top, reach, forties, terms);
    if (any(unsupported(forties.levels, forties.levels ^ levels_for_forties(state)))) return false;
    terms.finish(start, state, twenties.levels, forties.levels, spare_kg - forties.spare_kg);
    count(totals.weight_order, heavier);
    count(totals.reefer, unplugged(forties.levels & ~terms.dry_levels, plugs_for_forties(state)));
    if (Terms::kDetailed) count(totals.uneven_height, forties.levels & uneven(state, limits));
    if (any_negative(forties.spare_mm)) totals.stack_height += sides_too_high(twenties, forties, limits);
    if (any_negative(forties.spare_kg)) totals.stack_weight -= too_heavy(twenties, forties);
    return true;
  }

  // The lowest four bits of a word pick its height.
  Boxes boxes_of(Ints words, Ints present) const {
    return Boxes::of(words, present,
                     few_heights_ ? pick<8>(heights_mm_, words) : pick<16>(heights_mm_, words));
  }

  // Returns the first level without any.
  template <class Terms>
  int walk_twenties(Ints* (&grid)[2], Reach reach, const StackLimits& limits, Twenties& twenties,
                    Terms& terms) {
    ptrdiff_t number = 0;
    for (Ints bit = Ints{} + 1; number < reach.levels; ++number, bit = (Ints)((Bits)bit << 1)) {
      Ints &fore = grid[kFore][number * kRow], &aft = grid[kAft][number * kRow];
      const Ints words[2] = {max(fore, Ints{}), aft};
      if (!any(words[kFore] | words[kAft]) && number >= reach.last_start) break;
      fore ^= words[kFore], aft = Ints{};
      for_both([&](int side) {
        const Boxes box = boxes_of(words[side], words[side] > 0);
        const Slots slots{bit & box.present, Ints{} - side};
        const Base base = base_of(slots, twenties.state, limits);
        twenties.reefers[side] |= slots.level & box.reefer;
        terms.totals.weight_order -= outweighs(box, base) != 0;
        terms.add_twenty(box, slots, terms.level_at(number, slots.level), base);
        put_twenty<Terms::kDetailed>(box, slots, twenties.state, limits);
      });
    }
    for (int side : {kFore, kAft}) twenties.levels[side] ^= twenties.state.free[side];
    return number;
  }

  // Goes on to `top` at least. Returns the levels of those that outweigh their base.
  template <class Terms>
  Ints walk_forties(Ints* grid, int top, Reach reach, Forties& forties, Terms& terms) {
    Ints heavier{}, bit = Ints{} + 1;
    terms.begin_forties();
    for (ptrdiff_t number = 0; number < reach.levels; ++number, bit = (Ints)((Bits)bit << 1)) {
      const Ints words = min(grid[number * kRow], Ints{});
      if (!any_negative(words) && number >= top) break;
      grid[number * kRow] = Ints{};
      const Boxes box = boxes_of(words, words >> 31);
      const Level level = terms.level_at(number, bit & box.present);
      heavier |= outweighs(box, forties.base(level.bit));
      terms.add_forty(box, level, forties.base(level.bit));
      forties.put(box, level.bit);
    }
    return heavier;
  }

  // Of 20's. A cell counts once, unless its plugs are given by slot.
  static void count_reefers(Ints& total, const Ints (&reefers)[2], const Stacks& stacks, Ints plugs_by_slot) {
    if (!any(reefers[kFore] | reefers[kAft])) return;
    auto on = [&](int side) { return unplugged(reefers[side], stacks.start.plugs[side]); };
    count(total, on(kFore) | on(kAft) | plug_shared(reefers, stacks.limits));
    count(total, on(kFore) & on(kAft) & plugs_by_slot);
  }

  // In these two, a limit that the boxes on board pass by themselves counts only under a new box.
  static Ints sides_too_high(const Twenties& twenties, const Forties& forties, const StackLimits& limits) {
    auto left = [&](int side) { return mm_left(twenties.state, limits, side); };
    const Ints forties_mm = min(left(kFore), left(kAft)) - forties.spare_mm;
    auto on = [&](int side) {
      return ((twenties.levels[side] | forties.levels) != 0) & (forties_mm > left(side));
    };
    return -(on(kFore) + on(kAft));
  }

  static Ints too_heavy(const Twenties& twenties, const Forties& forties) {
    return ((twenties.levels[kFore] | twenties.levels[kAft] | forties.levels) != 0) & (forties.spare_kg < 0);
  }

  const Tables& tables_;
  Hatches& hatches_;
  SlotGrid<int32_t> grid_;
  const Stacks* stacks_;
  Reach* reaches_;
  const bool few_heights_ = tables_.heights_mm[8] == 0;
  alignas(64) int32_t heights_mm_[16];
};

// A plan that stands breaks none of the paper's rules within stacks, so those rules need only know that it
// does. A byte for each slot is enough for that, and each row of cells is judged by the row under it.
class StandingCheck {
  static constexpr int8_t kTwenty = 1, kForty = 2;
  using Bytes = Vector<int8_t, kVectorBytes>;

 public:
  StandingCheck(const Task& task, Scratch& scratch)
      : tables_(task.tables),
        grid_(tables_, scratch, [&](int box) { return tables_.box_words[box] < 0 ? kForty : kTwenty; }),
        first_free_(scratch.zeros<int8_t>(2 * tables_.cells() + kVectorBytes)) {
    const Stacks* stacks = in_vectors<Stacks>(tables_.walked_stacks, scratch);
    for (int lane = 0; lane < tables_.first_cells.size * kBlock; ++lane) {
      for (int side : {kFore, kAft}) {
        const uint32_t free = stacks[lane / kLanes].start.free[side][lane % kLanes];
        const int first_slot = side * tables_.cells() + tables_.first_cells[lane / kBlock] + lane % kBlock;
        if (free) first_free_[first_slot + kBlock * __builtin_ctz(free)] = -1;
      }
    }
  }

  // As `Walk::stands`.
  bool stands(const uint32_t* entries, int boxes, const int16_t* next_plan) {
    grid_.lay_out(entries, next_plan);
    const ptrdiff_t cells = tables_.cells();
    const int8_t *grid = grid_.side(kFore), *first_free = first_free_;
    auto at = [](const int8_t* bytes) { return load<int8_t, kVectorBytes>(bytes); };
    Bytes broken{};
    Vector<uint16_t, kVectorBytes / 2> count{};
    for (ptrdiff_t cell = kBlock; cell < cells; cell += kVectorBytes) {
      const Bytes fore = at(grid + cell), aft = at(grid + cells + cell);
      const Bytes under_fore = at(grid + cell - kBlock), under_aft = at(grid + cells + cell - kBlock);
      const Bytes on_forty = under_fore == kForty;
      const Bytes fore_takes_twenty = at(first_free + cell) | (under_fore == kTwenty);
      const Bytes aft_takes_twenty = at(first_free + cells + cell) | (under_aft == kTwenty);
      const Bytes takes_forty = ((fore_takes_twenty & aft_takes_twenty) | on_forty) & (aft == 0);
      broken |=
          (fore & kTwenty & ~fore_takes_twenty) | (aft & ~aft_takes_twenty) | (fore & kForty & ~takes_forty);
      const auto in_cells = (decltype(count))(aft - (fore > 0));
      count += (in_cells & 255) + (in_cells >> 8);
    }
    grid_.clear();
    return !any(broken) && sum(count) == boxes;
  }

 private:
  const Tables& tables_;
  SlotGrid<int8_t> grid_;
  int8_t* first_free_;  // all ones at the lowest free slot of each side
};

}  // namespace jaxstow::VECTOR_PATH
