// From coordinates to places, and `unloaded`, `slot`, `closed_hatch` and `moved`. This stage alone reads a
// plan. It clamps every coordinate and takes every place from the table of places, so later stages need check
// no bounds.
#pragma once

#include <algorithm>

#include "../job.h"
#include "../vectors.h"

namespace jaxstow::VECTOR_PATH {

// How many stacks lie side by side in a SpotGrid.
constexpr int kGroup = 16;

// Where a box stands, or a vector of boxes. kernel_tables.py packs the same fields.
template <class Bits>
struct PlacesOf {
  static constexpr int kUnplaced = 11, kAshore = 12, kIndex = 13;
  Bits bits;

  Bits level() const { return bits & 31; }
  Bits column() const { return bits >> 5 & 3; }
  Bits in_step() const { return flag(7); }  // the cell has one slot only
  Bits on_deck() const { return flag(8); }
  Bits has_plug() const { return flag(9); }     // the cell has one
  Bits lacks_plug() const { return flag(10); }  // plugs are given by slot, and the box covers none
  Bits placed() const { return (bits & 1 << kUnplaced) == 0; }
  Bits stack_column() const { return bits >> kIndex; }  // an index into a flattened [column, stack]

  Bits stack(const Tables& tables) const { return stack_column() - column() * tables.all_stacks(); }
  Bits cell(const Tables& tables) const { return stack(tables) * tables.levels + level(); }
  Bits sides() const { return column() + 1; }  // a bit for each slot that the box covers

 private:
  Bits flag(int bit) const { return (bits & 1 << bit) != 0; }
};
using Place = PlacesOf<uint32_t>;
using Places = PlacesOf<Ints>;

// An unrolled loop, for the short steps that stages take for each box.
template <class Visit>
void for_boxes(ptrdiff_t first, ptrdiff_t last, Visit visit) {
#pragma GCC unroll 8
  for (ptrdiff_t n = first; n < last; ++n) visit(n);
}

template <class Visit>
void for_boxes(Table<int32_t> boxes, Visit visit) {
  for_boxes(0, boxes.size, [&](ptrdiff_t at) { visit(ptrdiff_t{boxes[at]}); });
}

inline int32_t largest(Table<int32_t> table) {
  int32_t most = 0;
  for (int32_t value : table) most = max(most, value);
  return most;
}

inline int32_t smallest(Table<int32_t> table) {
  int32_t least = INT32_MAX;
  for (int32_t value : table) least = min(least, value);
  return least;
}

// Counts the boxes with no place in each lane of some vectors of places.
struct Unplaced {
  Ints all{}, ashore{};

  void add(Ints places) {
    all += places & 1 << Place::kUnplaced;
    ashore += places & 1 << Place::kAshore;
  }
  Ints unloaded() const { return ashore >> Place::kAshore; }
  Ints misplaced() const { return (all >> Place::kUnplaced) - unloaded(); }
};

class Placement {
 public:
  Placement(const Task& task, Scratch& scratch)
      : tables_(task.tables),
        last_plans_(scratch.zeros<int16_t>(3 * (tables_.tile * tables_.boxes + kLanes))),
        first_entries_(scratch.zeros<int32_t>(tables_.tile * tables_.boxes + kLanes)),
        entries_(scratch.zeros<uint32_t>(tables_.tile * tables_.boxes + kLanes)),
        places_(scratch.zeros<uint32_t>(tables_.tile * tables_.all_boxes())),
        stacks_(scratch.zeros<uint32_t>(tables_.all_boxes())),
        cells_(scratch.zeros<uint32_t>(tables_.all_boxes())),
        spots_(scratch.zeros<uint32_t>(tables_.all_boxes())),
        placed_(scratch.zeros<int32_t>(tables_.all_boxes() + 1)),
        grid_(tables_.extent.data),
        real_boxes_(tables_.real_boxes()) {
    const int tile = tables_.tile;
    for (int lane = 0; lane < tile; ++lane) {
      std::memcpy(first_entries_ + lane * tables_.boxes, tables_.first_entry.data,
                  sizeof(int32_t) * real_boxes_);
      for (int n = 0; n < tables_.all_boxes(); ++n) places_[n * tile + lane] = tables_.known_places[n];
    }
    for (int n = tables_.boxes; n < tables_.new_boxes; ++n) misplaced_pins_ += !of(n * tile).placed();
    if (tile > 1) return;
    index_first(tables_.all_boxes());
    on_board_ = list_placed(tables_.first_fixed(), tables_.all_boxes(), placed_ + tables_.first_fixed());
  }

  void may_read_up_to(const int16_t* end) { end_ = end; }
  int new_boxes() const { return real_boxes_ + tables_.new_boxes - tables_.boxes; }  // without padding

  // These two bracket a look at the ship with only its boxes on board.
  void take_off_new_boxes() {
    std::fill(places_ + tables_.boxes, places_ + tables_.new_boxes, tables_.places[0]);
  }
  void put_back_pins() { std::copy_n(tables_.known_places.data, tables_.new_boxes, places_); }

  // Finds each box's entry in Tables::places, and returns how many are ashore.
  int number(const int16_t* plan) {
    const BorderedGrid grid = grid_;
    const int32_t* first_entries = first_entries_;
    uint32_t* entries = entries_;
    const ptrdiff_t boxes = real_boxes_;
    plan = readable(plan, boxes);
    Ints ashore{}, left = int(boxes) - lane_numbers();
    for (ptrdiff_t n = 0; n < boxes; n += kLanes, left -= kLanes) {
      const Ints index = grid.index(plan + 3 * n);
      store(entries + n, load(first_entries + n) + index);
      ashore -= (index == 0) & (left > 0);
    }
    return sum(ashore);
  }

  // The same for the first few boxes. Returns how many.
  int number_first(const int16_t* plan) {
    const int boxes = min(real_boxes_, kBlock);
    plan = readable(plan, boxes);
    for (int n = 0; n < boxes; n += kLanes)
      store(entries_ + n, load(first_entries_ + n) + grid_.index(plan + 3 * n));
    return boxes;
  }

  const uint32_t* entries() const { return entries_; }

  // A function that gives the place of a box, after `number`.
  auto numbered_places() const {
    return [entries = entries_, places = tables_.places.data](ptrdiff_t box) { return places[entries[box]]; };
  }

  template <class PlaceOf>
  void set_places(PlaceOf place_of) {
    for_boxes(0, real_boxes_, [=, places = places_](ptrdiff_t box) { places[box] = place_of(box); });
  }

  template <class PlaceOf>
  void set_places(PlaceOf place_of, Table<int32_t> boxes) {
    for (int box : boxes) {
      if (box >= 0 && box < real_boxes_) places_[box] = place_of(box);
    }
  }

  // All of these are for what was located last. `at` gives a vector of boxes from `n` on.
  Place of(int box) const { return {places_[box]}; }
  Places of(Ints boxes) const { return {gather(places_, boxes)}; }
  Places at(int n) const { return {(Ints)load(places_ + n)}; }
  const uint32_t* places() const { return places_; }  // by box, then by plan of the tile
  const uint32_t* stacks() const { return stacks_; }  // these three need `index`
  const uint32_t* cells() const { return cells_; }
  const uint32_t* spots() const { return spots_; }           // by group of stacks, level, column and stack
  Table<int32_t> placed_new() const { return placed_new_; }  // so does this
  Table<int32_t> on_board() const { return on_board_; }

  // Locates one plan, and calls `visit(place)` for each box. The three steps share a loop so that they
  // overlap, each some boxes ahead of the next: a CPU that learns the address of a store late mispredicts
  // whether the next load needs it.
  template <class Visit>
  void locate_plan(const int16_t* plan, Counts& counts, int lane, Visit visit) {
    constexpr int kAhead = 64;
    const int boxes = real_boxes_, whole = boxes / kLanes * kLanes;
    const BorderedGrid grid = grid_;
    const int32_t *table = tables_.places.data, *first_entries = first_entries_;
    uint32_t *entries = entries_, *places = places_;
    plan = readable(plan, boxes);
    Unplaced unplaced;
    auto number = [&](ptrdiff_t n) {
      store(entries + n, load(first_entries + n) + grid.index(plan + 3 * n));
    };
    auto look_up = [&](ptrdiff_t n) { places[n] = table[entries[n]]; };

    ptrdiff_t n = 0;
    for (int at = 0; at < min(boxes, 2 * kAhead); at += kLanes) number(at);
    for (int at = 0; at < min(boxes, kAhead); ++at) look_up(at);
    for (; n + 2 * kAhead < whole; n += kLanes) {
      number(n + 2 * kAhead);
      unplaced.add((Ints)load(places + n));
#pragma GCC unroll 16
      for (int at = 0; at < kLanes; ++at) {
        look_up(n + kAhead + at);
        visit(Place{places[n + at]});
      }
    }
    if (whole < boxes) number(whole);
    for (ptrdiff_t at = n + kAhead; at < boxes; ++at) look_up(at);
    for (ptrdiff_t at = n; at < boxes; ++at) visit(Place{places[at]});
    for (int pin = tables_.boxes; pin < tables_.new_boxes; ++pin) visit(Place{places[pin]});
    for (; n < boxes; n += kLanes) unplaced.add((Ints)load(places + n) & (lane_numbers() < int(boxes - n)));
    counts.of[kUnloaded][lane] = sum(unplaced.unloaded());
    counts.of[kSlot][lane] = sum(unplaced.misplaced()) + misplaced_pins_;
  }

  // Locates up to kBlock plans side by side.
  void locate_block(const int16_t* first_plan, int plans, Counts& counts) {
    const ptrdiff_t boxes = real_boxes_, rows = tables_.boxes;
    const BorderedGrid grid = grid_;
    const int32_t *table = tables_.places.data, *first_entries = first_entries_;
    uint32_t *entries = entries_, *places = places_;
    first_plan = readable(first_plan, plans * rows);
    for (ptrdiff_t n = 0; n < plans * rows; n += kLanes) {
      store(entries + n, load(first_entries + n) + grid.index(first_plan + 3 * n));
    }
    for (ptrdiff_t lane = 0; lane < plans; ++lane) {
      for_boxes(0, boxes, [&](ptrdiff_t n) { places[n * kBlock + lane] = table[entries[lane * rows + n]]; });
    }
    for (int lane = 0; lane < kBlock; lane += kLanes) {
      Unplaced unplaced;
      for (ptrdiff_t n = 0; n < boxes; ++n) unplaced.add((Ints)load(places + n * kBlock + lane));
      store(counts.of[kUnloaded] + lane, unplaced.unloaded());
      store(counts.of[kSlot] + lane, unplaced.misplaced() + misplaced_pins_);
    }
  }

  // Lists the new boxes that have a place, and works out the stack, the cell and the spot of each.
  void index() {
    index_first(tables_.new_boxes);
    placed_new_ = list_placed(0, tables_.new_boxes, placed_);
  }

  int closed_hatch() const {
    int total = 0;
    for (int box : placed_new_) total += tables_.under_loaded_hatch[stacks_[box]];
    return total;
  }

  int moved() const {
    Ints total{};
    for (int n = 0; n < tables_.new_boxes; n += kLanes) {
      const Ints kept = load(tables_.kept_places.data + n);
      total -= (kept != -1) & (kept != at(n).bits);
    }
    return sum(total);
  }

 private:
  void index_first(int boxes) {
    const Tables tables = tables_;
    const uint32_t* places = places_;
    uint32_t *stacks = stacks_, *cells = cells_, *spots = spots_;
    for (int n = 0; n < boxes; n += kLanes) {
      const Places some{(Ints)load(places + n)};
      const Ints stack = some.stack(tables), in_group = stack & (kGroup - 1);
      store(stacks + n, stack);
      store(cells + n, some.cell(tables));
      store(spots + n, (stack - in_group) * (kColumns * tables.levels) +
                           (some.level() * kColumns + some.column()) * kGroup + in_group);
    }
  }

  Table<int32_t> list_placed(int first, int last, int32_t* list) const {
    ptrdiff_t count = 0;
    for_boxes(first, last, [&count, list, places = places_](ptrdiff_t box) {
      list[count] = int(box);
      count += Place{places[box]}.placed();
    });
    return {list, int(count)};
  }

  // The same rows, or a copy if a whole vector would read past the end of the population.
  const int16_t* readable(const int16_t* rows, ptrdiff_t count) {
    if (count == 0 || end_ - rows >= 3 * (count + kLanes)) return rows;
    return static_cast<int16_t*>(std::memcpy(last_plans_, rows, sizeof(int16_t) * 3 * count));
  }

  const Tables tables_;
  const int16_t* end_ = nullptr;
  int16_t* last_plans_;
  int32_t* first_entries_;
  uint32_t *entries_, *places_, *stacks_, *cells_, *spots_;
  int32_t* placed_;
  Table<int32_t> placed_new_, on_board_;
  const BorderedGrid grid_;
  const int real_boxes_;
  int misplaced_pins_ = 0;
};

}  // namespace jaxstow::VECTOR_PATH
