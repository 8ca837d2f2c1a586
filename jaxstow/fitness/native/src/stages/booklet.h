// The sums that only a stability booklet needs, as in fitness/rules/stability.py.
#pragma once

#include <algorithm>

#include "placement.h"

namespace jaxstow::VECTOR_PATH {

class Booklet {
  static constexpr float kNoCargo = -100;

 public:
  Booklet(const Task& task, const Placement& placement, Scratch& scratch)
      : tables_(task.tables),
        row_(tables_.all_stacks()),
        fixed_mm_(scratch.zeros<int32_t>(kColumns * row_)),
        mm_(scratch.zeros<int32_t>(kColumns * row_)) {
    std::copy_n(tables_.floor_mm.data, 2 * row_, fixed_mm_);
    add(placement, tables_.first_fixed(), tables_.all_boxes(), fixed_mm_);
  }

  void score(const Placement& placement, float* sums) {
    std::copy_n(fixed_mm_, kColumns * row_, mm_);
    add(placement, 0, tables_.new_boxes, mm_);
    // From the heights in each column to the top of the cargo above a box there.
    for (int32_t* at = mm_; at < mm_ + tables_.stacks; at += kLanes) {
      const Ints forties = load(at + kLong * row_), fore = load(at) + forties,
                 aft = load(at + row_) + forties;
      store(at, fore), store(at + row_, aft), store(at + kLong * row_, max(fore, aft));
    }
    double longitudinal = 0;
    Floats sight = Floats{} + kNoCargo;
    for (int n = 0; n < tables_.all_boxes(); n += kLanes) {
      const Places places = placement.at(n);
      const Ints centre = gather(tables_.centres_mm.data, places.stack_column());
      longitudinal += sum(to_floats(centre) * to_floats(load(tables_.weight_kg.data + n)));
      const Floats ahead = to_floats(centre + load(tables_.half_length_mm.data + n)) / 1000 - tables_.eye[0];
      const Ints twistlocks = gather(tables_.twistlock_mm.data, places.stack(tables_)) * places.level();
      const Floats above = to_floats(gather(mm_, places.stack_column()) + twistlocks) / 1000 - tables_.eye[1];
      sight = places.placed() & (ahead > 1e-3f) ? max(sight, above / max(ahead, Floats{} + 1e-3f)) : sight;
    }
    sums[0] = float(longitudinal / 1e6);
    sums[1] = kNoCargo;
    for (int lane = 0; lane < kLanes; ++lane) sums[1] = max(sums[1], sight[lane]);
  }

 private:
  void add(const Placement& placement, int first, int last, int32_t* mm) const {
    for_boxes(first, last, [=, places = placement.places(), heights = tables_.height_mm.data](ptrdiff_t n) {
      mm[Place{places[n]}.stack_column()] += heights[n];
    });
  }

  const Tables& tables_;
  const int row_;
  int32_t *fixed_mm_, *mm_;  // by column, with the floor in those of the 20's
};

}  // namespace jaxstow::VECTOR_PATH
