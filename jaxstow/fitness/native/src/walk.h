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
        reaches_(scratch.zeros<Reach>(tables_.first_cells.size * kBlock / kLanes)) {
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
    if (hatches_.add_up([this](int vector, auto& terms) { return walk_up(vector, terms); }) == boxes)
      return true;
    grid_.clear();
    return false;
  }

 private:
  // Of a vector of stacks.
  struct Reach {
    int levels;
    int last_start;  // the highest level at which a side has its first free slot
  };

  // The lowest four bits of a word are an index into Tables::heights_mm.
  Boxes boxes_of(Ints words, Ints present) const {
    return Boxes::of(words, present, SmallTable(tables_.heights_mm.data)[words]);
  }

  // Takes the boxes out of the grid. It stops at a gap, so that any box above one is missed in the count.
  template <class Terms>
  bool walk_up(int vector, Terms& terms) {
    const auto& [start, limits] = stacks_[vector];
    const Reach reach = reaches_[vector];
    int32_t *fore_words = grid_.side(kFore) + terms.first_cell,
            *aft_words = grid_.side(kAft) + terms.first_cell;
    Totals& totals = terms.totals;

    StackState state = start;
    Ints reefers[2]{};
    int top = 0;
    for (; top < reach.levels; ++top) {
      const Ints fore = load(fore_words + kBlock * top);
      const Ints words[2] = {max(fore, Ints{}), load(aft_words + kBlock * top)};
      if (top >= reach.last_start && !any(words[kFore] | words[kAft])) break;
      store(fore_words + kBlock * top, min(fore, Ints{}));
      store(aft_words + kBlock * top, Ints{});
      for (int side : {kFore, kAft}) {
        const Boxes box = boxes_of(words[side], words[side] > 0);
        const Level level = terms.level_at(top, box.present);
        const Slots slots{level.bit, Ints{} - side};
        terms.add_twenty(box, slots, level, excess_kg(box, slots, state, limits));
        put_twenty<Terms::kDetailed>(box, slots, state, limits);
        reefers[side] |= level.bit & box.reefer;
      }
    }
    const Ints taken[2] = {start.free[kFore] ^ state.free[kFore], start.free[kAft] ^ state.free[kAft]};
    if (top > 0) {
      if (any(unsupported(taken[kFore], start.free[kFore]) | unsupported(taken[kAft], start.free[kAft])))
        return false;
      terms.end_twenties(taken);
      if (const Ints lone = lone_twenties(taken, limits); any(lone)) totals.lone_twenty += popcount(lone);
      if (any(reefers[kFore] | reefers[kAft]))
        totals.reefer += unpowered_twenties(reefers, stacks_[vector], terms.facts);
    }

    Forties forties(state, limits);
    terms.begin_forties();
    for (int number = 0; number < reach.levels; ++number) {
      const Ints words = min(load(fore_words + kBlock * number), Ints{});
      if (number >= top && !any(words)) break;
      store(fore_words + kBlock * number, Ints{});
      const Boxes box = boxes_of(words, words >> 31);
      const Level level = terms.level_at(number, box.present);
      terms.add_forty(box, level, forties.excess_kg(box, level.bit, limits));
      forties.put(box, level.bit);
    }
    if (any(unsupported(forties.levels, levels_for_forties(state)))) return false;
    terms.finish(start, state, taken, forties);

    const Ints unpowered = forties.levels & ~(terms.dry_levels | start.plugs[kFore] | start.plugs[kAft]);
    if (any(unpowered)) totals.reefer += popcount(unpowered);
    const Ints loaded[2] = {(taken[kFore] | forties.levels) != 0, (taken[kAft] | forties.levels) != 0};
    for (int side : {kFore, kAft})
      totals.stack_height -= loaded[side] & (forties.mm > spare_mm(state, limits, side));
    totals.stack_weight -=
        (loaded[kFore] | loaded[kAft]) & (forties.kg > spare_kg<Terms::kDetailed>(state, limits));
    if (Terms::kDetailed) totals.uneven_height += popcount(forties.levels & uneven(state, limits));
    return true;
  }

  // A cell counts once, unless its plugs are given by slot.
  static Ints unpowered_twenties(const Ints (&reefers)[2], const Stacks& stacks, const StackFacts& facts) {
    const Ints fore = reefers[kFore] & ~stacks.start.plugs[kFore],
               aft = reefers[kAft] & ~stacks.start.plugs[kAft];
    const Ints competing = reefers[kFore] & reefers[kAft] & ~stacks.limits.two_plugs;
    return popcount(fore | aft | competing) + popcount(fore & aft & facts.plugs_by_slot);
  }

  const Tables& tables_;
  Hatches& hatches_;
  SlotGrid<int32_t> grid_;
  const Stacks* stacks_;
  Reach* reaches_;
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
