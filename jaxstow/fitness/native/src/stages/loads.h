// What adds up over a column, a stack or a bay, as in fitness/rules/loads.py: heights, weights, crane
// moves, and the moments that the stability rules start from.
#pragma once

#include "placement.h"

namespace jaxstow::VECTOR_PATH {

// Whether stacks pass one of their three weight limits. `Kg` is an int or a vector of them.
template <class Kg, class Limit>
Kg overweight(const Kg (&twenties)[2], Kg forties, Limit limit) {
  const Kg both = twenties[kFore] + twenties[kAft];
  return (2 * max(twenties[kFore], twenties[kAft]) + forties > 2 * limit(0)) |
         (both + 2 * forties > 2 * limit(1)) | (both + forties > limit(2));
}

template <class Kg, class Limit>
Kg corner_overweight(const Kg (&twenties)[2], const Kg (&not_in_steps)[2], Kg forties, Limit limit) {
  return (twenties[kFore] > limit(kFore)) | (twenties[kAft] > limit(kAft)) |
         ((forties > 0) & (forties + max(not_in_steps[kFore], not_in_steps[kAft]) > limit(kLong)));
}

// The most moves in two neighbouring bays. `moves(bay)` is called once for each.
template <class Moves>
int busiest_pair(int bays, Moves moves) {
  int most = 0;
  for (int bay = 0, before = 0; bay < bays; ++bay) {
    const int here = moves(bay);
    most = max(most, before + here);
    before = here;
  }
  return most;
}

class Loads {
  // The first rows of the sums by stack. Each has a row for each column, but the last.
  static constexpr int kKg = 0, kMm = kColumns, kKgInSteps = 2 * kColumns, kMoves = 3 * kColumns,
                       kSums = kMoves + 1;

 public:
  Loads(const Task& task, const Placement& placement, Scratch& scratch)
      : tables_(task.tables),
        task_(task),
        row_(tables_.all_stacks()),
        fixed_(scratch.zeros<int32_t>(kSums * row_)),
        sums_(scratch.zeros<int32_t>(kSums * row_)),
        by_stack_(scratch.zeros<int32_t>(row_)),
        corners_(smallest(tables_.max_corner_kg) < kNoLimit) {
    add(placement, placement.on_board(), fixed_);
    std::memset(fixed_ + kMoves * row_, 0, sizeof(int32_t) * row_);
    fixed_vertical_ = vertical_moment(placement, tables_.first_fixed(), tables_.all_boxes());
  }

  template <class Stacking>
  void score(const Placement& placement, const Stacking& stacking, Counts& counts, int lane) {
    std::memcpy(sums_, fixed_, sizeof(int32_t) * kSums * row_);
    add(placement, placement.placed_new(), sums_);
    if (task_.want(kStackHeight)) counts.of[kStackHeight][lane] = too_high(stacking);
    if (task_.want(kStackWeight)) counts.of[kStackWeight][lane] = too_heavy(stacking);
    if (counts.moments) write_moments(placement, counts.moments);
    auto moves = [&](int bay) { return in_bay(sums_ + kMoves * row_, bay); };
    if (task_.want(kMakespan)) counts.of[kMakespan][lane] = busiest_pair(tables_.bays(), moves);
  }

 private:
  Ints sums(int row, int stack) const { return load(sums_ + row * row_ + stack); }

  int32_t in_bay(const int32_t* by_stack, int bay) const {
    int32_t total = 0;
    for (int stack = tables_.bay_starts[bay]; stack < tables_.bay_starts[bay + 1]; ++stack)
      total += by_stack[stack];
    return total;
  }

  void add(const Placement& placement, Table<int32_t> boxes, int32_t* sums) const {
    const uint32_t *places = placement.places(), *stacks = placement.stacks();
    const int32_t *weights = tables_.weight_kg.data, *heights = tables_.height_mm.data;
    int32_t *kg = sums + kKg * row_, *mm = sums + kMm * row_, *moves = sums + kMoves * row_;
    // A loop each, so that what it adds to stays in the first-level cache.
    for_boxes(boxes, [&](ptrdiff_t n) { kg[Place{places[n]}.stack_column()] += weights[n]; });
    for_boxes(boxes, [&](ptrdiff_t n) { mm[Place{places[n]}.stack_column()] += heights[n]; });
    for_boxes(boxes, [&](ptrdiff_t n) { ++moves[stacks[n]]; });
    if (!corners_) return;
    int32_t* in_steps = sums + kKgInSteps * row_;
    for (int n : boxes) {
      if (const Place place{places[n]}; place.in_step()) in_steps[place.stack_column()] += weights[n];
    }
  }

  template <class Stacking>
  int too_high(const Stacking& stacking) const {
    Ints total{};
    for (int stack = 0; stack < tables_.stacks; stack += kLanes) {
      for (int side : {kFore, kAft}) {
        Ints height = sums(kMm + side, stack) + sums(kMm + kLong, stack);
        Ints limit = load(tables_.max_height_mm.data + side * row_ + stack);
        total -= (height > limit) & (stacking.new_levels(side, stack) != 0);
      }
    }
    return sum(total);
  }

  template <class Stacking>
  int too_heavy(const Stacking& stacking) const {
    Ints total{};
    for (int stack = 0; stack < tables_.stacks; stack += kLanes) {
      auto not_in_steps = [&](int side) { return sums(kKg + side, stack) - sums(kKgInSteps + side, stack); };
      auto limit = [&](int row) { return load(tables_.max_weight_kg.data + row * row_ + stack); };
      auto corner_limit = [&](int row) { return load(tables_.max_corner_kg.data + row * row_ + stack); };
      const Ints twenties[2] = {sums(kKg + kFore, stack), sums(kKg + kAft, stack)};
      const Ints on_corners[2] = {not_in_steps(kFore), not_in_steps(kAft)},
                 forties = sums(kKg + kLong, stack);
      const Ints over = overweight(twenties, forties, limit) |
                        corner_overweight(twenties, on_corners, forties, corner_limit);
      total -= over & ((stacking.new_levels(kFore, stack) | stacking.new_levels(kAft, stack)) != 0);
    }
    return sum(total);
  }

  // In kg m. A spare stack's cells are at a height of 0.
  double vertical_moment(const Placement& placement, int first, int last) const {
    Floats total{};
    for (int n = first; n < last; n += kLanes) {
      Floats vcg = (Floats)gather(tables_.vcg.data, (Ints)load(placement.cells() + n));
      total += vcg * to_floats(load(tables_.weight_kg.data + n));
    }
    return sum<double>(total);
  }

  void write_moments(const Placement& placement, float* moments) {
    Floats transverse{};
    for (int stack = 0; stack < tables_.stacks; stack += kLanes) {
      Ints kg = sums(kKg + kFore, stack) + sums(kKg + kAft, stack) + sums(kKg + kLong, stack);
      store(by_stack_ + stack, kg);
      transverse += to_floats(kg) * load(tables_.tcg.data + stack);
    }
    moments[0] = float(sum<double>(transverse) / 1000);
    moments[1] = float((fixed_vertical_ + vertical_moment(placement, 0, tables_.new_boxes)) / 1000);
    for (int bay = 0; bay < tables_.bays(); ++bay) moments[2 + bay] = float(in_bay(by_stack_, bay)) / 1000;
  }

  const Tables& tables_;
  const Task& task_;
  const int row_;
  int32_t *fixed_, *sums_, *by_stack_;
  const bool corners_;  // whether any stack has corner limits
  double fixed_vertical_;
};

}  // namespace jaxstow::VECTOR_PATH
