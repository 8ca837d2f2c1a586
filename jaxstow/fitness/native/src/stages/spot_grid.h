// A value for each level and column of every stack, laid out so that a vector walks up several stacks at
// once. The stages that look under a box scatter the new boxes into such a grid, and walk it beside one of
// the boxes on board. The walk leaves in each spot what a box there would find, and each new box reads that.
#pragma once

#include <algorithm>
#include <utility>

#include "placement.h"

namespace jaxstow::VECTOR_PATH {

// `Lane` is an integer, as narrow as the problem allows.
template <class Lane>
class SpotGrid {
 public:
  using Lanes = Vector<Lane>;
  static constexpr int kWidth = sizeof(Lanes) / sizeof(Lane);

  SpotGrid(const Tables& tables, Scratch& scratch)
      : size_(tables.all_stacks() * tables.levels * kColumns),
        levels_(tables.levels),
        values_(scratch.zeros<Lane>(size_)) {}

  // By an index from `Placement::spots`.
  Lane* values() const { return values_; }
  void clear() { std::memset(values_, 0, sizeof(Lane) * size_); }

  // The lowest level of the vector of stacks from `stack` on. `column` and `above` go on from there.
  Lane* bottom(int stack) const {
    return values_ + stack / kGroup * kGroup * kColumns * levels_ + stack % kGroup;
  }
  Lane* at(int stack, int level, int number) const {
    return bottom(stack) + (level * kColumns + number) * kGroup;
  }
  static Lane* column(Lane* level, int number) { return level + number * kGroup; }
  static Lane* above(Lane* level) { return level + kColumns * kGroup; }

  // The same sum in lanes of 32 bits.
  static Ints widened(Lanes lanes) {
    if constexpr (sizeof(Lane) == 4)
      return (Ints)lanes;
    else if constexpr (kWidth == kLanes)
      return __builtin_convertvector(lanes, Ints);
    else
      return ((Ints)lanes & 0xFFFF) + (Ints)((Vector<uint32_t>)lanes >> 16);
  }

 private:
  const int size_, levels_;
  Lane* values_;
};

// The boxes that read a grid one by one: the new ones, and after them those on board that share a spot with
// another. A walk judges only one box on board in each spot.
struct Readers {
  int count;  // a multiple of kLanes
  int32_t *box, *found;
  uint32_t* spot;

  // `stands_for(box)` says whether the grid of the boxes on board holds that box's own value.
  template <class StandsFor>
  Readers(const Tables& tables, const Placement& placement, Scratch& scratch, StandsFor stands_for)
      : count(tables.first_fixed()),
        box(scratch.zeros<int32_t>(tables.all_boxes())),
        found(scratch.zeros<int32_t>(tables.all_boxes())),
        spot(scratch.zeros<uint32_t>(tables.all_boxes())),
        first_(count) {
    bool* judged = scratch.zeros<bool>(tables.all_stacks() * tables.levels * kColumns);
    for (int n = first_; n < tables.all_boxes(); ++n) {
      const uint32_t at = placement.spots()[n];
      if (!placement.of(n).placed() || (stands_for(n) && !std::exchange(judged[at], true))) continue;
      box[count] = n;
      spot[count++] = at;
    }
    last_ = count;
    count += -count & (kLanes - 1);
  }

  template <class Lane>
  void read(const Placement& placement, const SpotGrid<Lane>& grid) {
    for_boxes(placement.placed_new(), [to = found, from = grid.values(),
                                       at = placement.spots()](ptrdiff_t n) { to[n] = from[at[n]]; });
    for (int n = first_; n < last_; ++n) found[n] = grid.values()[spot[n]];
  }

  // The entries of a table by box for the vector of readers from `n` on; 0 for padding.
  template <class T>
  Ints entries(const T* table, int n) const {
    if (n < first_) return (Ints)load(table + n);
    return gather(table, load(box + n)) & (n + lane_numbers() < last_);
  }

 private:
  int first_, last_;
};

}  // namespace jaxstow::VECTOR_PATH
