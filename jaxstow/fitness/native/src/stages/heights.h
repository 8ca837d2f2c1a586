// What hangs on the heights of the boxes below: `uneven_height`, `stack_moment`, and the vertical moment
// with stacked centres. Of overlapping boxes the tallest and the heaviest count.
#pragma once

#include "spot_grid.h"

namespace jaxstow::VECTOR_PATH {

class Heights {
  using Grid = SpotGrid<int32_t>;
  static constexpr int32_t kIsNew = 1 << 30;  // in `all_kg`

  struct Grids {
    Grid mm, kg, all_kg;  // the tallest, the heaviest and the sum
    Grids(const Tables& tables, Scratch& scratch)
        : mm(tables, scratch), kg(tables, scratch), all_kg(tables, scratch) {}
  };

 public:
  Heights(const Task& task, const Placement& placement, Scratch& scratch)
      : tables_(task.tables), grids_(tables_, scratch), before_(scratch.zeros<Before>(tables_.all_boxes())) {
    add(placement, tables_.first_fixed(), tables_.all_boxes(), 0);
    fixed_above_base_ = above_base(placement, tables_.first_fixed(), tables_.all_boxes());
  }

  template <class Stacking>
  void score(const Placement& placement, const Stacking& stacking, Counts& counts, int lane) {
    add(placement, 0, tables_.new_boxes, kIsNew);
    Totals totals;
    for (int stack = 0; stack < tables_.stacks; stack += kLanes)
      walk_up(stack, stacking.occupied_levels(stack), stacking.whole_cells(stack), totals);
    take_off_new_boxes(placement);
    counts.of[kUnevenHeight][lane] = sum(totals.uneven);
    counts.set(kStackMoment, lane, sum<double>(totals.stack_moment) / 2e6);
    if (!tables_.stacked_centres || !counts.moments) return;
    const double kg_mm =
        sum<double>(totals.vertical) + fixed_above_base_ + above_base(placement, 0, tables_.new_boxes);
    counts.moments[1] += float(kg_mm / 1e6);
  }

 private:
  struct Before {
    int32_t mm, kg, all_kg;
  };

  struct Totals {
    Ints uneven{};
    Floats stack_moment{}, vertical{};  // kg mm; the second is of the boxes' bases
  };

  void add(const Placement& placement, int first, int last, int32_t mark) {
    int32_t *mm = grids_.mm.values(), *kg = grids_.kg.values(), *all_kg = grids_.all_kg.values();
    const int32_t *heights = tables_.height_mm.data, *weights = tables_.weight_kg.data;
    for_boxes(first, last, [=, spots = placement.spots(), before = before_](ptrdiff_t n) {
      const uint32_t at = spots[n];
      const Before was = before[n] = {mm[at], kg[at], all_kg[at]};
      mm[at] = max(was.mm, heights[n]);
      kg[at] = max(was.kg, weights[n]);
      all_kg[at] = (was.all_kg + weights[n]) | mark;
    });
  }

  void take_off_new_boxes(const Placement& placement) {
    int32_t *mm = grids_.mm.values(), *kg = grids_.kg.values(), *all_kg = grids_.all_kg.values();
    const uint32_t* spots = placement.spots();
    const Before* before = before_;
    for (ptrdiff_t n = tables_.new_boxes; n-- > 0;)
      mm[spots[n]] = before[n].mm, kg[spots[n]] = before[n].kg, all_kg[spots[n]] = before[n].all_kg;
  }

  // The moment of the boxes about their own bases, in kg mm.
  double above_base(const Placement& placement, int first, int last) const {
    Floats total{};
    for (int n = first; n < last; n += kLanes) {
      const Ints kg = load(tables_.weight_kg.data + n) & placement.at(n).placed();
      total += to_floats(kg) * to_floats(load(tables_.height_mm.data + n));
    }
    return sum<double>(total) / 2;
  }

  void walk_up(int stack, Ints occupied, Ints whole_cells, Totals& totals) const {
    int32_t *mm = grids_.mm.bottom(stack), *kg = grids_.kg.bottom(stack),
            *all_kg = grids_.all_kg.bottom(stack);
    const Floats foot[2] = {load(tables_.foot_mm.data + stack),
                            load(tables_.foot_mm.data + tables_.all_stacks() + stack)};
    Ints base[2]{}, uneven_mm{}, new_below{};
    Floats moment[2]{}, vertical{};
    for (auto left = (Vector<uint32_t>)occupied; any(left); left >>= 1, whole_cells >>= 1) {
      auto in = [](int32_t* level, int column) { return load(Grid::column(level, column)); };
      const Ints long_mm = in(mm, kLong), long_kg = in(all_kg, kLong), whole = -(whole_cells & 1);
      totals.uneven -= (long_mm > 0) & (abs(uneven_mm) > kLevelBaseMm) & ((long_kg | new_below) >= kIsNew);
      Floats above_keel[2];
      for (int side : {kFore, kAft}) {
        const Ints tallest = max(in(mm, side), long_mm), twenties = in(all_kg, side);
        above_keel[side] = foot[side] + to_floats(base[side]);
        vertical += to_floats(twenties & ~kIsNew) * above_keel[side];
        moment[side] +=
            to_floats(max(in(kg, side), in(kg, kLong))) * (0.5f * to_floats(2 * base[side] + tallest));
        base[side] += tallest > 0 ? tallest : kStandardMm;
        uneven_mm += (side == kFore ? tallest : -tallest) & whole;
        new_below |= twenties & whole;
      }
      vertical += to_floats(long_kg & ~kIsNew) * max(above_keel[kFore], above_keel[kAft]);
      mm = Grid::above(mm), kg = Grid::above(kg), all_kg = Grid::above(all_kg);
    }
    const Floats beyond = max(moment[kFore], moment[kAft]) - 2e6f * tables_.max_stack_moment[0];
    totals.stack_moment += (load(tables_.on_deck.data + stack) != 0) & (beyond > 0) ? beyond : 0;
    totals.vertical += vertical;
  }

  const Tables& tables_;
  Grids grids_;
  Before* before_;  // what each box found in its spot
  double fixed_above_base_;
};

}  // namespace jaxstow::VECTOR_PATH
