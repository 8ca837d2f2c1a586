// How boxes stand on each other, as in model/stack_rules.py: a column of a stack is a bit mask with
// a bit for each level, so a vector judges many whole stacks at once. `Mask` has 16 or 32 bits.
#pragma once

#include "placement.h"

namespace jaxstow::VECTOR_PATH {

template <class Mask>
class Stacking {
  static constexpr int kBits = 8 * sizeof(Mask), kMaskLanes = sizeof(Vector<Mask>) / sizeof(Mask);
  // The levels that hold no new box, and in the upper half those that hold fewer than two. Set bits stand
  // for the absence, since a mark then takes one instruction less.
  using Marks = std::conditional_t<kBits == 16, uint32_t, uint64_t>;
  using Masks = Vector<Mask>;
  static constexpr int kTinyShip = 256;  // columns times levels
  // The rows of Tables::level_masks.
  enum Row { kSlots = 0, kFixed = 2, kUnderLoadedHatch = 5 };

 public:
  Stacking(const Task& task, Scratch& scratch)
      : tables_(task.tables),
        row_(tables_.stacks * tables_.tile),
        marks_row_(tables_.all_stacks() * tables_.tile),
        marks_(scratch.zeros<Marks>(kColumns * marks_row_)),
        bits_(scratch.zeros<BitOfShip>(tables_.tile == 1 ? 0 : tables_.new_boxes)),
        new_levels_(scratch.zeros<Mask>(2 * marks_row_)) {
    std::memset(marks_, 0xFF, sizeof(Marks) * kColumns * marks_row_);
  }

  // A function that notes a box of one plan, given its place.
  auto marker() {
    return [marks = marks_](Place place) { mark(marks[place.stack_column()], place); };
  }

  // Notes all boxes of a block of plans.
  void mark_block(const Placement& placement) {
    if (kColumns * tables_.stacks * tables_.levels <= kTinyShip && kBits == 16)
      return mark_in_vectors(placement);
    const uint32_t* places = placement.places();
    Marks* marks = marks_;
    for (const uint32_t* end = places + kBlock * tables_.new_boxes; places != end; places += kBlock) {
#pragma GCC unroll 16
      for (size_t lane = 0; lane < kBlock; ++lane) {
        const Place place{places[lane]};
        mark(marks[size_t{place.stack_column()} * kBlock + lane], place);
      }
    }
  }

  // Judges the tile of plans that were marked, of which `lane` is one, and clears the marks.
  template <bool kBeyondPaper>
  void count(Counts& counts, int lane) {
    constexpr int kRun = 1024 * kBlock;  // few enough masks that a lane's count fits 16 bits
    for (int first = 0; first < row_; first += kRun) {
      for (int part = 0; part < kBlock; part += kMaskLanes) {
        const Totals totals = judge<kBeyondPaper>(first + part, min(row_, first + kRun));
        auto add = [&](Output output, Masks total) {
          if (tables_.tile == 1)
            counts.of[output][lane] += sum(total);
          else
            for (int at = 0; at < kMaskLanes; ++at) counts.of[output][part + at] += total[at];
        };
        add(kOverlap, totals.overlap);
        add(kSupport, totals.support);
        add(kTwentyOnForty, totals.twenty_on_forty);
        add(kUnevenBase, totals.uneven_base);
        if (!kBeyondPaper) continue;
        add(kLoneTwenty, totals.lone_twenty);
        add(kUsedStacks, totals.used_stacks);
        add(kEmptyStacks, totals.empty_stacks);
        add(kHatchOverstow, totals.under_loaded_hatch);
      }
    }
  }

  // These two stand in for `count`, where the walk has judged a plan.
  void forget_new_levels() { std::fill_n(new_levels_, 2 * marks_row_, 0); }
  void set_new_levels(int stack, Mask fore, Mask aft) {
    new_levels_[stack] = fore;
    new_levels_[marks_row_ + stack] = aft;
  }

  // These read what `count` found, with a tile of 1. Most are for the vector of stacks from `stack` on.
  Ints new_levels(int side, int stack) const { return widened(new_levels_ + side * marks_row_ + stack); }
  Ints whole_cells(int stack) const {
    return widened(row(kSlots + kFore) + stack) & widened(row(kSlots + kAft) + stack);
  }

  Ints empty_slots(int stack) const {
    auto on = [&](int side) {
      const Ints fixed = widened(row(kFixed + side) + stack) | widened(row(kFixed + kLong) + stack);
      return popcount(widened(row(kSlots + side) + stack) & ~(fixed | new_levels(side, stack)));
    };
    return on(kFore) + on(kAft);
  }

  Ints occupied_levels(int stack) const {
    Ints levels = new_levels(kFore, stack) | new_levels(kAft, stack);
    for (int column : {kFore, kAft, kLong}) levels |= widened(row(kFixed + column) + stack);
    return levels;
  }

  // In the slots' columns that the box at `place` covers.
  uint32_t covered_levels(Place place, bool by_new_only) const {
    uint32_t levels = 0, stack = place.stack(tables_);
    for (int side : {kFore, kAft}) {
      if (!(place.sides() >> side & 1)) continue;
      levels |= new_levels_[side * marks_row_ + stack];
      if (!by_new_only) levels |= row(kFixed + side)[stack] | row(kFixed + kLong)[stack];
    }
    return levels;
  }

 private:
  static void mark(Marks& column, Place place) {
    constexpr Marks kBothHalves = Marks{1} << kBits | 1;
    column &= ~(kBothHalves << place.level()) | column << kBits;
  }

  // A tiny ship is a few words of 32 bits, with several columns in each. Trying every box against every
  // word, for a vector of plans at once, is then quicker than one store for each box.
  void mark_in_vectors(const Placement& placement) {
    using Words = Vector<uint32_t>;
    const int boxes = tables_.new_boxes, stacks = tables_.stacks, columns = kColumns * stacks;
    const int log_width = tables_.levels <= 4 ? 2 : tables_.levels <= 8 ? 3 : 4, width = 1 << log_width;
    for (int lane = 0; lane < kBlock; lane += kLanes) {
      BitOfShip* bits = bits_;
      for (int n = 0; n < boxes; ++n) {
        const Places places = placement.at(n * kBlock + lane);
        Ints at = (places.stack_column() - places.column() * kSpareStacks) << log_width | places.level();
        bits[n] = {at >> 5, (Words)(places.placed() & 1) << (Words)(at & 31)};
      }
      Marks* marks = marks_ + lane;
      for (int word = 0, column = 0, stack = 0; column < columns; ++word) {
        Words once{}, twice{};
        for_boxes(0, boxes, [&](ptrdiff_t n) {
          Words bit = bits[n].bit & (Words)(bits[n].word == word);
          twice |= once & bit;
          once |= bit;
        });
        for (int shift = 0; shift < 32 && column < columns; shift += width, ++column) {
          const uint32_t levels = (1u << width) - 1;
          store(marks, ~((once >> shift & levels) | (twice >> shift & levels) << 16));
          marks += kBlock * (++stack < stacks ? 1 : 1 + kSpareStacks);
          if (stack == stacks) stack = 0;
        }
      }
    }
  }

  struct BitOfShip {
    Ints word;
    Vector<uint32_t> bit;
  };

  struct Totals {
    Masks overlap{}, support{}, twenty_on_forty{}, uneven_base{};
    Masks lone_twenty{}, used_stacks{}, empty_stacks{}, under_loaded_hatch{};
  };

  const Mask* row(int number) const {
    return reinterpret_cast<const Mask*>(tables_.level_masks.data) + number * row_;
  }

  static Ints widened(const Mask* from) {
    Vector<Mask, kLanes> masks;
    std::memcpy(&masks, from, sizeof masks);
    return __builtin_convertvector(masks, Ints);
  }

  template <bool kBeyondPaper>
  Totals judge(int first, int last) {
    // In locals, since the compiler must assume that any store changes a member.
    const ptrdiff_t stacks = row_, marks_row = marks_row_;
    const Mask* table = row(0);
    Marks* all_marks = marks_;
    Mask* new_levels = new_levels_;
    Totals totals;
    for (ptrdiff_t at = first; at < last; at += kBlock) {
      Masks once[kColumns], twice[kColumns], fixed[kColumns];
      for (int column = 0; column < kColumns; ++column) {
        Vector<Marks, kMaskLanes> marks;
        std::memcpy(&marks, all_marks + column * marks_row + at, sizeof marks);
        for (size_t part = 0; part < kMaskLanes; part += sizeof(Ints) / sizeof(Marks))
          store(all_marks + column * marks_row + at + part, ~Ints{});
        once[column] = ~__builtin_convertvector(marks, Masks);
        twice[column] = ~__builtin_convertvector(marks >> kBits, Masks);
        fixed[column] = load(table + (kFixed + column) * stacks + at);
      }

      Masks slots[2], covered[2];
      for (int side : {kFore, kAft}) {
        Masks by_new = once[side] | once[kLong], by_fixed = fixed[side] | fixed[kLong];
        slots[side] = load(table + (kSlots + side) * stacks + at);
        covered[side] = by_new | by_fixed;
        if (kBeyondPaper) store(new_levels + side * marks_row + at, by_new);
        totals.overlap +=
            popcount(twice[side] | twice[kLong] | (once[side] & once[kLong]) | (by_new & by_fixed));
        totals.support += popcount(by_new & rising_from(slots[side] & ~covered[side], by_fixed));
      }

      Masks fore20 = once[kFore] | fixed[kFore], aft20 = once[kAft] | fixed[kAft];
      Masks new20 = once[kFore] | once[kAft], whole = slots[kFore] & slots[kAft];
      totals.twenty_on_forty +=
          popcount((once[kLong] & under_highest(fore20 | aft20)) | (fixed[kLong] & under_highest(new20)));
      Masks judged = once[kLong] | (fixed[kLong] & over_lowest(new20 & whole));
      Masks base = whole & under_highest(judged);
      totals.uneven_base += popcount(judged & unequal_below(fore20 & base, aft20 & base));
      if (!kBeyondPaper) continue;

      Masks used = (Masks)((covered[kFore] | covered[kAft]) != 0);
      totals.lone_twenty += popcount(whole & (covered[kFore] ^ covered[kAft]) & new20);
      totals.used_stacks -= used;
      totals.empty_stacks -= ~used & (Masks)((slots[kFore] | slots[kAft]) != 0);
      totals.under_loaded_hatch +=
          popcount((new20 | once[kLong]) & load(table + (kUnderLoadedHatch)*stacks + at));
    }
    return totals;
  }

  // model/bit_masks.py explains these three.
  static Masks over_lowest(Masks mask) { return ~(mask ^ (mask - 1)); }

  static Masks rising_from(Masks sources, Masks stop) { return (~stop + sources) ^ ~stop; }

  static Masks under_highest(Masks mask) {
    for (int shift = 1; shift < kBits; shift *= 2) mask |= mask >> shift;
    return mask >> 1;
  }

  // Pairs off the lowest bit that only one mask has with the lowest that only the other has: between the
  // two, the counts differ. That seldom takes more than two turns.
  static Masks unequal_below(Masks first, Masks second) {
    Masks only_first = first & ~second, only_second = second & ~first, unequal{};
    do {
      for (int turn = 0; turn < 2; ++turn) {
        Masks over_first = over_lowest(only_first), over_second = over_lowest(only_second);
        unequal |= over_first ^ over_second;
        only_first &= over_first;
        only_second &= over_second;
      }
    } while (any(only_first | only_second));
    return unequal;
  }

  const Tables& tables_;
  const int row_, marks_row_;
  Marks* marks_;
  BitOfShip* bits_;
  Mask* new_levels_;
};

}  // namespace jaxstow::VECTOR_PATH
