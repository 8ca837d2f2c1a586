// What hangs on the heights of the boxes below: `uneven_height`, `stack_moment`, and the vertical moment
// with stacked centres. Of overlapping boxes the tallest and the heaviest count.
#pragma once

#include "spot_grid.h"

namespace jaxstow::VECTOR_PATH {

// The time goes into cache misses, so a spot is one `Word`: its height, whether it has a new box, and its
// weight.
template <class Word>
class Heights {
  static constexpr int kMmBits = sizeof(Word) == 4 ? 13 : 31, kKgShift = kMmBits + 1;
  static constexpr Word kIsNew = Word{1} << kMmBits, kMm = kIsNew - 1;

 public:
  static bool fits(const Tables& tables) {
    return Word(largest(tables.height_mm)) <= kMm && Word(largest(tables.weight_kg)) <= ~Word{} >> kKgShift;
  }

  Heights(const Task& task, const Placement& placement, Scratch& scratch)
      : tables_(task.tables),
        grid_(tables_, scratch),
        before_(scratch.zeros<Word>(tables_.all_boxes())),
        hidden_(scratch.zeros<Hidden>(tables_.all_boxes() + 1)),
        hidden_on_board_(add(placement, placement.on_board(), 0, 0)),
        fixed_above_base_(above_base(placement, tables_.first_fixed(), tables_.all_boxes())) {}

  template <class Stacking>
  void score(const Placement& placement, const Stacking& stacking, Counts& counts, int lane) {
    const int hidden = add(placement, placement.placed_new(), kIsNew, hidden_on_board_);
    Totals totals;
    for (int stack = 0; stack < tables_.stacks; stack += kLanes)
      walk_up(stack, stacking.occupied_levels(stack), stacking.whole_cells(stack), totals);
    counts.of[kUnevenHeight][lane] = sum(totals.uneven);
    counts.set(kStackMoment, lane, sum<double>(totals.stack_moment) / 2e6);
    if (tables_.stacked_centres && counts.moments) {
      double kg_mm =
          sum<double>(totals.vertical) + fixed_above_base_ + above_base(placement, 0, tables_.new_boxes);
      for (int at = 0; at < hidden; ++at) kg_mm += hidden_[at].kg * base_mm(placement, hidden_[at].box);
      counts.moments[1] += float(kg_mm / 1e6);
    }
    take_off_new_boxes(placement);
  }

 private:
  // The lighter of two boxes in the spot of `box`. The grid does not show it, but the ship bears it.
  struct Hidden {
    int32_t box, kg;
  };

  struct Totals {
    Ints uneven{};
    Floats stack_moment{}, vertical{};  // kg mm; the second is of the boxes' bases
  };

  struct Spots {
    Ints mm, is_new, kg;

    explicit Spots(const Word* from) {
      Vector<Word, kLanes> words;
      std::memcpy(&words, from, sizeof words);
      mm = __builtin_convertvector(words & kMm, Ints);
      is_new = __builtin_convertvector(words & kIsNew, Ints);
      kg = __builtin_convertvector(words >> kKgShift, Ints);
    }
  };

  // Returns how many are `hidden` afterwards.
  int add(const Placement& placement, Table<int32_t> boxes, Word mark, ptrdiff_t hidden) {
    const int32_t *heights = tables_.height_mm.data, *weights = tables_.weight_kg.data;
    for_boxes(boxes,
              [=, &hidden, grid = grid_.values(), spots = placement.spots(), before = before_](ptrdiff_t n) {
                Word& spot = grid[spots[n]];
                const Word was = before[n] = spot;
                Word mm = heights[n], kg = weights[n];
                if (__builtin_expect(was != 0, false)) {
                  hidden_[hidden++] = {int32_t(n), int32_t(min(kg, was >> kKgShift))};
                  mm = max(mm, was & kMm), kg = max(kg, was >> kKgShift);
                }
                spot = kg << kKgShift | mark | mm;
              });
    return hidden;
  }

  void take_off_new_boxes(const Placement& placement) {
    const Table<int32_t> boxes = placement.placed_new();
    const uint32_t* spots = placement.spots();
    const Word* before = before_;
    Word* grid = grid_.values();
    for (ptrdiff_t at = boxes.size; at-- > 0;) grid[spots[boxes[at]]] = before[boxes[at]];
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

  // Of one box, above the keel.
  double base_mm(const Placement& placement, int box) const {
    const Place place = placement.of(box);
    const int stack = placement.stacks()[box];
    float base[2] = {tables_.foot_mm[stack], tables_.foot_mm[tables_.all_stacks() + stack]};
    for (int level = 0; level < int(place.level()); ++level) {
      auto mm = [&](int column) { return int(*grid_.at(stack, level, column) & kMm); };
      for (int side : {kFore, kAft}) {
        const int tallest = max(mm(side), mm(kLong));
        base[side] += tallest > 0 ? tallest : kStandardMm;
      }
    }
    return max(base[place.column() == kAft], base[place.column() != kFore]);
  }

  void walk_up(int stack, Ints occupied, Ints whole_cells, Totals& totals) const {
    const Floats foot[2] = {load(tables_.foot_mm.data + stack),
                            load(tables_.foot_mm.data + tables_.all_stacks() + stack)};
    Ints extra_mm[2]{}, uneven_mm{}, new_below{};  // the first is over a standard box in each level
    Floats moment[2]{}, vertical{};
    for (uint32_t left = union_of(occupied); left; left &= left - 1) {
      const int level = __builtin_ctz(left);
      const Spots forties(grid_.at(stack, level, kLong));
      const Ints whole = -(whole_cells >> level & 1);
      totals.uneven -=
          (forties.mm > 0) & (abs(uneven_mm) > kLevelBaseMm) & ((forties.is_new | new_below) != 0);
      Floats above_keel[2];
      for_both([&](int side) {
        const Spots twenties(grid_.at(stack, level, side));
        const Ints tallest = max(twenties.mm, forties.mm);
        const Floats base = to_floats(level * kStandardMm + extra_mm[side]);
        above_keel[side] = foot[side] + base;
        vertical += to_floats(twenties.kg) * above_keel[side];
        moment[side] += to_floats(max(twenties.kg, forties.kg)) * (base + 0.5f * to_floats(tallest));
        extra_mm[side] += (tallest - kStandardMm) & (tallest > 0);
        uneven_mm += (side == kFore ? tallest : -tallest) & whole;
        new_below |= twenties.is_new & whole;
      });
      vertical += to_floats(forties.kg) * max(above_keel[kFore], above_keel[kAft]);
    }
    const Floats beyond = max(moment[kFore], moment[kAft]) - 2e6f * tables_.max_stack_moment[0];
    totals.stack_moment += (load(tables_.on_deck.data + stack) != 0) & (beyond > 0) ? beyond : 0;
    totals.vertical += vertical;
  }

  const Tables& tables_;
  SpotGrid<Word> grid_;
  Word* before_;  // what each box found in its spot
  Hidden* hidden_;
  const int hidden_on_board_;
  const double fixed_above_base_;
};

}  // namespace jaxstow::VECTOR_PATH
