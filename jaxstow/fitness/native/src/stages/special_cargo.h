// What special cargo asks of its place, as in fitness/rules/special_cargo.py. Such boxes are few, so
// each is looked at by itself, against the boxes of its own stack and of the next ones.
#pragma once

#include <utility>

#include "placement.h"

namespace jaxstow::VECTOR_PATH {

class SpecialCargo {
  // The bits of Tables::special. The kind of refusal is above them.
  static constexpr int kOnTop = 1, kBearsNothing = 2, kWideToPort = 4, kWideToStarboard = 8, kKindShift = 4;
  static constexpr int kWide = kWideToPort | kWideToStarboard, kUnit = kOnTop | kBearsNothing | kWide;
  static constexpr int kReasons = 4;  // for a refusal. All but the first count as out of gauge
  static constexpr int kOverhangFootMm = 600;

  // Boxes are linked stack by stack, by their numbers plus 1.
  struct Box {
    int32_t next, foot_mm;
    bool above_a_unit, in_the_way;
  };

 public:
  SpecialCargo(const Task& task, Scratch& scratch)
      : tables_(task.tables),
        special_(scratch.zeros<int32_t>(tables_.all_boxes())),
        near_(scratch.zeros<int32_t>(tables_.all_boxes() + 1)),
        boxes_(scratch.zeros<Box>(tables_.all_boxes())),
        first_(scratch.zeros<int32_t>(tables_.all_stacks())),
        watched_(scratch.zeros<bool>(kColumns * tables_.all_stacks())) {
    for (int box = tables_.first_fixed(); box < tables_.all_boxes(); ++box)
      link(box, Place{uint32_t(tables_.known_places[box])});
    for (int box = 0; box < tables_.special.size; ++box) {
      if (tables_.special[box] != 0) special_[count_++] = box;
      any_unit_ |= tables_.special[box] & kUnit;
    }
  }

  template <class Stacking>
  void score(const Placement& placement, const Stacking&, Counts& counts, int lane) {
    const int linked = any_unit_ ? link_new_boxes(placement) : 0;
    int misplaced = 0, out_of_gauge = 0;
    for (int at = 0; at < count_; ++at) {
      const int unit = special_[at], flags = tables_.special[unit];
      const Place place = placement.of(unit);
      if (!place.placed()) continue;

      auto refused = [&](int reason) {
        int row = ((flags >> kKindShift) * kReasons + reason) * kColumns;
        return flags >> kKindShift &&
               tables_.refusals[row * tables_.all_stacks() + place.stack_column()] >> place.level() & 1;
      };
      bool covered = false;
      if (flags & (kOnTop | kBearsNothing)) {
        for_offenders(placement, unit, place.stack(tables_), [&](int box) {
          if (placement.of(box).level() <= place.level()) return;
          covered = true;
          if (flags & kBearsNothing) out_of_gauge += !std::exchange(boxes_[box].above_a_unit, true);
        });
      }
      if (flags & kWide) out_of_gauge += in_the_way(placement, unit);
      misplaced += refused(0) || (flags & kOnTop && covered);
      for (int reason = 1; reason < kReasons; ++reason) out_of_gauge += refused(reason);
    }
    if (any_unit_) unlink_new_boxes(placement, linked);
    counts.of[kStowPlace][lane] = misplaced;
    counts.of[kOutOfGauge][lane] = out_of_gauge;
  }

 private:
  void link(int box, Place place) { boxes_[box].next = std::exchange(first_[place.stack(tables_)], box + 1); }

  // The stack that the unit reaches into, to port (0) or to starboard (1), or -1.
  int overhung(int unit, Place place, int way) const {
    const bool wide = tables_.special[unit] & kWideToPort << way;
    return wide ? tables_.neighbours[way * tables_.all_stacks() + place.stack(tables_)] : -1;
  }

  // Visits the stacks that units stand in or reach into.
  template <class Visit>
  void for_watched(const Placement& placement, Visit visit) const {
    for (int at = 0; at < count_; ++at) {
      const int unit = special_[at];
      const Place place = placement.of(unit);
      if (!(tables_.special[unit] & kUnit) || !place.placed()) continue;
      for (int stack : {int(place.stack(tables_)), overhung(unit, place, 0), overhung(unit, place, 1)}) {
        if (stack >= 0) visit(stack);
      }
    }
  }

  void watch(int stack, bool on) {
    for (int column = 0; column < kColumns; ++column) watched_[column * tables_.all_stacks() + stack] = on;
  }

  // Only those in watched stacks. Returns how many.
  int link_new_boxes(const Placement& placement) {
    for_watched(placement, [&](int stack) { watch(stack, true); });
    int count = 0;
    for_boxes(0, tables_.new_boxes,
              [&count, near = near_, watched = watched_, places = placement.places()](ptrdiff_t box) {
                near[count] = int(box);
                count += watched[Place{places[box]}.stack_column()];
              });
    for (int at = 0; at < count; ++at) link(near_[at], placement.of(near_[at]));
    return count;
  }

  void unlink_new_boxes(const Placement& placement, int count) {
    for_watched(placement, [&](int stack) {
      watch(stack, false);
      for_stack(stack, [&](int box) { boxes_[box].above_a_unit = boxes_[box].in_the_way = false; });
    });
    while (count-- > 0) first_[placement.of(near_[count]).stack(tables_)] = boxes_[near_[count]].next;
  }

  template <class Visit>
  void for_stack(int stack, Visit visit) const {
    for (int box = first_[stack]; box; box = boxes_[box - 1].next) visit(box - 1);
  }

  // The boxes of a stack that are level with the unit fore and aft, where one of the two is new.
  template <class Visit>
  void for_offenders(const Placement& placement, int unit, int stack, Visit visit) const {
    for_stack(stack, [&](int box) {
      if (placement.of(box).sides() & placement.of(unit).sides() && min(box, unit) < tables_.first_fixed())
        visit(box);
    });
  }

  // Finds the underside of each box of a stack. An empty slot counts as a standard box.
  void measure(const Placement& placement, int stack) {
    int32_t mm[2][32] = {};  // first the tallest box in each slot, then the slot's underside
    int top = 0;
    for_stack(stack, [&](int box) {
      const Place place = placement.of(box);
      top = max(top, int(place.level()));
      for (int side : {kFore, kAft}) {
        int32_t& tallest = mm[side][place.level()];
        if (place.sides() >> side & 1) tallest = max(tallest, tables_.height_mm[box]);
      }
    });
    for (int side : {kFore, kAft}) {
      int32_t foot = int32_t(tables_.foot_mm[side * tables_.all_stacks() + stack] + 0.5f);
      for (int level = 0; level <= top; ++level) {
        const int32_t tallest = std::exchange(mm[side][level], foot);
        foot += (tallest ? tallest : kStandardMm) + tables_.twistlock_mm[stack];
      }
    }
    for_stack(stack, [&](int box) {
      const Place place = placement.of(box);
      boxes_[box].foot_mm =
          max(mm[place.column() == kAft][place.level()], mm[place.column() != kFore][place.level()]);
    });
  }

  // How many boxes reach into this unit's overhang, and into none that was looked at before.
  int in_the_way(const Placement& placement, int unit) {
    const Place place = placement.of(unit);
    const bool on_board = unit >= tables_.first_fixed();  // no crane then reaches under the overhang
    measure(placement, place.stack(tables_));
    int count = 0;
    for (int way : {0, 1}) {
      const int stack = overhung(unit, place, way);
      if (stack < 0) continue;
      measure(placement, stack);
      for_offenders(placement, unit, stack, [&](int box) {
        const int foot = boxes_[box].foot_mm - boxes_[unit].foot_mm;
        if (foot < tables_.height_mm[unit] && (on_board || foot + tables_.height_mm[box] > kOverhangFootMm))
          count += !std::exchange(boxes_[box].in_the_way, true);
      });
    }
    return count;
  }

  const Tables& tables_;
  int32_t *special_, *near_;  // lists of boxes: the special ones, and the new ones in watched stacks
  Box* boxes_;
  int32_t* first_;  // by stack
  bool* watched_;   // by column and stack
  int count_ = 0;
  bool any_unit_ = false;
};

}  // namespace jaxstow::VECTOR_PATH
