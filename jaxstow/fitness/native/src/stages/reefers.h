// Plugs, and the boxes that need or waste them, as in fitness/rules/special_cargo.py and model/terms.py.
#pragma once

#include "placement.h"

namespace jaxstow::VECTOR_PATH {

class Reefers {
 public:
  Reefers(const Task& task, const Placement& placement, Scratch& scratch)
      : tables_(task.tables),
        task_(task),
        reefers_(scratch.zeros<int32_t>(tables_.first_fixed())),
        cells_(scratch.zeros<int32_t>(tables_.first_fixed())),
        plugged_in_(scratch.zeros<uint16_t>(tables_.spare_plugs.size)),
        fixed_waste_(scratch.zeros<uint32_t>(tables_.all_stacks())),
        waste_(scratch.zeros<uint32_t>(tables_.all_stacks())),
        bits_(scratch.zeros<uint32_t>(tables_.all_boxes())) {
    for (int n = 0; n < tables_.new_boxes; ++n) {
      if (tables_.reefer[n]) reefers_[count_++] = n;
    }
    mark_waste(placement, tables_.first_fixed(), tables_.all_boxes(), fixed_waste_);
  }

  void score(const Placement& placement, Counts& counts, int lane) {
    if (task_.want(kReefer)) counts.of[kReefer][lane] = without_plug(placement);
    if (task_.want(kPlugWaste)) {
      std::memcpy(waste_, fixed_waste_, sizeof(uint32_t) * tables_.all_stacks());
      mark_waste(placement, 0, tables_.new_boxes, waste_);
      Vector<uint32_t> total{};
      for (int stack = 0; stack < tables_.stacks; stack += kLanes) total += popcount(load(waste_ + stack));
      counts.of[kPlugWaste][lane] = sum(total);
    }
  }

 private:
  int without_plug(const Placement& placement) {
    Ints by_slot{};
    for (int at = 0; at < count_; at += kLanes) {
      Places places = placement.of(load(reefers_ + at));
      by_slot -= places.lacks_plug() & (at + lane_numbers() < count_);
      store(cells_ + at, places.cell(tables_));
    }
    // A cell counts once: for the reefer that finds its last plug taken.
    int by_cell = 0;
    for (int at = 0; at < count_; ++at)
      by_cell += plugged_in_[cells_[at]]++ == tables_.spare_plugs[cells_[at]];
    for (int at = 0; at < count_; ++at) plugged_in_[cells_[at]] = 0;
    return sum(by_slot) + by_cell;
  }

  // Sets a bit for each level that has a plug and a box that is no reefer.
  void mark_waste(const Placement& placement, int first, int last, uint32_t* waste) const {
    uint32_t* bits = bits_;
    for (int n = first; n < last; n += kLanes) {
      Places places = placement.at(n);
      Ints wastes = places.has_plug() & (load(tables_.reefer.data + n) == 0);
      store(bits + n, (Vector<uint32_t>)(wastes & 1) << (Vector<uint32_t>)places.level());
    }
    const uint32_t* stacks = placement.stacks();
    for_boxes(first, last, [&](ptrdiff_t n) { waste[stacks[n]] |= bits[n]; });
  }

  const Tables& tables_;
  const Task& task_;
  int32_t *reefers_, *cells_;
  uint16_t* plugged_in_;
  uint32_t *fixed_waste_, *waste_, *bits_;
  int count_ = 0;
};

}  // namespace jaxstow::VECTOR_PATH
