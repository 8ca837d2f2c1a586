// Live reefers near flammable goods on deck, or in one hold with them, as in fitness/rules/special_cargo.py.
#pragma once

#include "placement.h"

namespace jaxstow::VECTOR_PATH {

class Ignition {
  static constexpr int kWidth = 2438, kClear = 2400;  // mm

  // A vector of reefers.
  struct Reefers {
    Ints box, flammable, half_length, on_deck, centre, offset, hold;
  };

 public:
  Ignition(const Task& task, Scratch& scratch)
      : tables_(task.tables),
        vectors_(tables_.reefers.size / kLanes),
        reefers_(scratch.zeros<Reefers>(vectors_)) {
    for (int at = 0; at < vectors_; ++at) {
      Reefers& some = reefers_[at];
      some.box = load(tables_.reefers.data + at * kLanes);
      some.half_length = gather(tables_.half_length_mm.data, max(some.box, Ints{}));
      for (int goods = 0; goods < tables_.flammables.size; ++goods)
        some.flammable |= some.box == tables_.flammables[goods];
    }
  }

  void score(const Placement& placement, Counts& counts, int lane) {
    for (int at = 0; at < vectors_; ++at) {
      Reefers& some = reefers_[at];
      Places places = placement.of(max(some.box, Ints{}));
      some.on_deck = places.on_deck() & (some.box >= 0);
      some.centre = gather(tables_.centres_mm.data, places.stack_column());
      some.offset = gather(tables_.offsets_mm.data, places.stack(tables_));
      some.hold = gather(tables_.holds.data, places.stack_column()) | (some.box < 0);
    }
    Ints total{};
    for (int goods = 0; goods < tables_.flammables.size && tables_.flammables[goods] >= 0; ++goods) {
      const int box = tables_.flammables[goods];
      const Place place = placement.of(box);
      const int hold = tables_.holds[place.stack_column()];  // -1 for a box with no place
      if (!place.on_deck() && hold < 0) continue;
      const int centre = tables_.centres_mm[place.stack_column()];
      const int offset = tables_.offsets_mm[place.stack(tables_)],
                reach = tables_.half_length_mm[box] + kClear;
      // A box on board pairs with new reefers only. Two flammable reefers count from the earlier one.
      const int before = box < tables_.first_fixed() ? INT32_MAX : tables_.first_fixed();
      const int counted_up_to = tables_.reefer[box] ? box : -1;
      for (const Reefers* some = reefers_; some != reefers_ + vectors_; ++some) {
        const Ints near = hold >= 0
                              ? some->hold == hold
                              : some->on_deck & (abs(some->centre - centre) - some->half_length < reach) &
                                    (abs(some->offset - offset) < kWidth + kClear);
        total -= near & (some->box < before) & ((some->box > counted_up_to) | ~some->flammable);
      }
    }
    counts.of[kIgnition][lane] = sum(total);
  }

 private:
  const Tables& tables_;
  const int vectors_;
  Reefers* reefers_;
};

}  // namespace jaxstow::VECTOR_PATH
