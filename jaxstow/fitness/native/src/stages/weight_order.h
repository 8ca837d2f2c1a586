// Boxes that are heavier than what they stand on, as in model/stack_rules.py. The grids hold the
// weight of the heaviest box in a spot plus 1, as a `Kg`, and 0 for no box.
#pragma once

#include "spot_grid.h"

namespace jaxstow::VECTOR_PATH {

template <class Kg>
class WeightOrder {
  using Grid = SpotGrid<Kg>;
  using Kgs = typename Grid::Lanes;

 public:
  WeightOrder(const Task& task, const Placement& placement, Scratch& scratch)
      : tables_(task.tables),
        by_the_kg_(task.want(kHeavyOnLight)),
        fixed_(tables_, scratch),
        new_(tables_, scratch),
        on_deck_(scratch.zeros<Kg>(tables_.stacks)),
        on_cell_(scratch.zeros<Kg>(tables_.stacks * tables_.levels)),
        readers_(take_in_fixed(placement, scratch)) {
    for (int stack = 0; stack < tables_.stacks; ++stack) {
      on_deck_[stack] = -tables_.on_deck[stack];
      Kg* on_cell = on_cell_ + stack / Grid::kWidth * Grid::kWidth * tables_.levels + stack % Grid::kWidth;
      for (int level = 1; level < tables_.levels; ++level) {
        const int32_t* tier = tables_.tiers.data + level * tables_.all_stacks() + stack;
        on_cell[(level - 1) * Grid::kWidth] = -(*tier == tier[-tables_.all_stacks()] + 1);
      }
    }
  }

  template <class Stacking>
  void score(const Placement& placement, const Stacking& stacking, Counts& counts, int lane) {
    add(placement, placement.placed_new(), new_);
    Totals totals = by_the_kg_ ? walk<true>() : walk<false>();
    readers_.read(placement, new_);
    new_.clear();
    const int deck_tolerance = tables_.heavy_on_light[0], hold_tolerance = tables_.heavy_on_light[1];
    for (int n = 0; n < readers_.count; n += kLanes) {
      const Places places{readers_.entries(placement.places(), n)};
      const auto kg = (Vector<uint32_t>)readers_.entries(tables_.weight_kg.data, n);
      Ints excess = (Ints)beyond(kg, (Vector<uint32_t>)load(readers_.found + n)) & places.placed();
      Ints heavier = excess > 0;
      totals.on_deck -= heavier & places.on_deck();
      for (int at = 0; at < kLanes && n >= tables_.first_fixed(); ++at) {
        const Place place{uint32_t(places.bits[at])};
        if (!(stacking.covered_levels(place, true) << 1 >> place.level() & 1)) heavier[at] = 0;
      }
      totals.counted -= heavier;
      if (!by_the_kg_) continue;
      totals.deck_kg += max(excess - deck_tolerance, Ints{}) & places.on_deck();
      totals.hold_kg += max(excess - hold_tolerance, Ints{}) & ~places.on_deck();
    }
    counts.of[kWeightOrder][lane] = sum(totals.counted);
    counts.of[kWeightOrderOnDeck][lane] = sum(totals.on_deck);
    const double kg = sum(totals.hold_kg) + double(tables_.heavy_on_light[2]) * sum(totals.deck_kg);
    counts.set(kHeavyOnLight, lane, kg / 1000);
  }

 private:
  struct Totals {
    Ints counted{}, on_deck{}, deck_kg{}, hold_kg{};
  };

  template <class V>
  static V beyond(V kg, V limit) {
    return max(kg, limit) - limit;
  }

  Readers take_in_fixed(const Placement& placement, Scratch& scratch) {
    add(placement, placement.on_board(), fixed_);
    auto is_heaviest = [&](int n) {
      return fixed_.values()[placement.spots()[n]] == Kg(tables_.weight_kg[n] + 1);
    };
    return Readers(tables_, placement, scratch, is_heaviest);
  }

  void add(const Placement& placement, Table<int32_t> boxes, Grid& grid) const {
    for_boxes(boxes, [to = grid.values(), at = placement.spots(), kg = tables_.weight_kg.data](ptrdiff_t n) {
      to[at[n]] = max<uint32_t>(to[at[n]], kg[n] + 1);
    });
  }

  // Leaves in each spot the most that a box may weigh there, and judges the boxes on board.
  template <bool kByTheKg>
  Totals walk() {
    const int levels = tables_.levels;
    auto tolerance = [&](int which) {
      return Kgs{} + Kg(min<uint32_t>(tables_.heavy_on_light[which], Kg(-1)));
    };
    const Kg* on_cell = on_cell_;
    Totals totals;
    for (int stack = 0; stack < tables_.stacks; stack += Grid::kWidth) {
      Kg *fixed = fixed_.bottom(stack), *added = new_.bottom(stack);
      const Kgs on_deck = load(on_deck_ + stack), free = on_deck ? tolerance(0) : tolerance(1);
      Kgs base[kColumns]{}, on_nothing_new[kColumns]{}, heavier{}, counted{};
      for (int level = 0; level < levels; ++level, fixed = Grid::above(fixed), added = Grid::above(added)) {
        Kgs heaviest[kColumns], none_new[kColumns];
        const bool any_on_board = any(load(Grid::column(fixed, kFore)) | load(Grid::column(fixed, kAft)) |
                                      load(Grid::column(fixed, kLong)));
#pragma GCC unroll 3
        for (int column = 0; column < kColumns; ++column) {
          const Kgs on_board = load(Grid::column(fixed, column)), is_new = load(Grid::column(added, column));
          const Kgs limit = base[column] - 1;  // wraps round to no limit where there is no base
          store(Grid::column(added, column), limit);
          heaviest[column] = max(on_board, is_new);
          none_new[column] = (Kgs)(is_new == 0);
          if (!any_on_board) continue;
          const Kgs excess = beyond(beyond(on_board, Kgs{} + 1), limit), is_heavier = (Kgs)(excess != 0);
          heavier -= is_heavier;
          counted -= is_heavier & ~on_nothing_new[column];
          if (kByTheKg) {
            totals.deck_kg += Grid::widened(beyond(excess, free) & on_deck);
            totals.hold_kg += Grid::widened(beyond(excess, free) & ~on_deck);
          }
        }
        // Two 20's bear their sum. It stops at the largest Kg, which no box outweighs.
        const Kgs lighter = beyond(min(heaviest[kFore], heaviest[kAft]), Kgs{} + 1);
        const Kgs pair = min(max(heaviest[kFore], heaviest[kAft]), ~lighter) + lighter, bears = load(on_cell);
        for (int column = 0; column < kColumns; ++column)
          base[column] = max(column == kLong ? pair : heaviest[column], heaviest[kLong]) & bears;
        for (int side : {kFore, kAft}) on_nothing_new[side] = none_new[side] & none_new[kLong];
        on_nothing_new[kLong] = on_nothing_new[kFore] & on_nothing_new[kAft];
        on_cell += Grid::kWidth;
      }
      totals.counted += Grid::widened(counted);
      totals.on_deck += Grid::widened(heavier & on_deck);
    }
    return totals;
  }

  const Tables& tables_;
  const bool by_the_kg_;
  Grid fixed_, new_;
  Kg* on_deck_;  // all ones where that holds, as in the next
  Kg* on_cell_;  // whether the level above is the tier above; in the order of the walk
  Readers readers_;
};

}  // namespace jaxstow::VECTOR_PATH
