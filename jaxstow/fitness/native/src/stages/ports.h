// The terms that hang on the ports of discharge, as in fitness/rules/ports.py. A set of ports is a `Set`
// with a bit for each, the earliest lowest.
#pragma once

#include "spot_grid.h"

namespace jaxstow::VECTOR_PATH {

template <class Set>
class Ports {
  using Grid = SpotGrid<Set>;
  using Sets = typename Grid::Lanes;

 public:
  Ports(const Task& task, const Placement& placement, Scratch& scratch)
      : tables_(task.tables),
        own_(scratch.zeros<uint32_t>(tables_.all_boxes())),
        fixed_(tables_, scratch),
        new_(tables_, scratch),
        by_cell_(scratch.zeros<Set>(tables_.stacks * tables_.levels)),
        by_stack_(scratch.zeros<Set>(tables_.stacks)),
        too_late_(scratch.zeros<Set>(tables_.stacks)),
        readers_(take_in_fixed(placement, scratch)),
        fixed_far_below_(far_below(placement, tables_.first_fixed(), tables_.all_boxes())) {}

  void score(const Placement& placement, Counts& counts, int lane) {
    add(placement, placement.placed_new(), new_);
    const int fixed_overstow = walk();
    readers_.read(placement, new_);
    new_.clear();
    Ints overstow{};
    for (int n = 0; n < readers_.count; n += kLanes) {
      Ints placed = Places{readers_.entries(placement.places(), n)}.placed();
      overstow -= placed & ((load(readers_.found + n) & readers_.entries(own_, n)) != 0);
    }
    counts.of[kOverstow][lane] = fixed_overstow + sum(overstow);
    counts.of[kFarBelow][lane] = fixed_far_below_ + far_below(placement, 0, tables_.new_boxes);
    by_hatch(counts, lane);
  }

 private:
  // The ports after the earliest of these.
  template <class T>
  static T later_than(T ports) {
    return ports ^ -ports;
  }

  Readers take_in_fixed(const Placement& placement, Scratch& scratch) {
    for (int n = 0; n < tables_.all_boxes(); ++n) own_[n] = 1u << tables_.port[n];
    add(placement, placement.on_board(), fixed_);
    auto is_latest = [&](int n) { return fixed_.values()[placement.spots()[n]] >> tables_.port[n] == 1; };
    return Readers(tables_, placement, scratch, is_latest);
  }

  void add(const Placement& placement, Table<int32_t> boxes, Grid& grid) const {
    for_boxes(boxes,
              [to = grid.values(), at = placement.spots(), own = own_](ptrdiff_t n) { to[at[n]] |= own[n]; });
  }

  // Leaves in each spot the ports that overstow there. Returns how many boxes on board do.
  int walk() {
    const int levels = tables_.levels, stacks = tables_.stacks;
    Set *by_cell = by_cell_, *by_stack = by_stack_;
    Ints in_order{};
    for (int stack = 0; stack < stacks; stack += Grid::kWidth) {
      Set *fixed = fixed_.bottom(stack), *added = new_.bottom(stack);
      Sets later[kColumns]{}, in_stack{}, spots_in_order{};
      for (int level = 0; level < levels; ++level, fixed = Grid::above(fixed), added = Grid::above(added)) {
        Sets here[kColumns];
        for (int column = 0; column < kColumns; ++column) {
          Sets on_board = load(Grid::column(fixed, column));
          here[column] = on_board | load(Grid::column(added, column));
          spots_in_order -= (Sets)((on_board & later[column]) == 0);
          store(Grid::column(added, column), later[column]);
        }
        for (int side : {kFore, kAft}) later[side] |= later_than(here[side] | here[kLong]);
        later[kLong] = later[kFore] | later[kAft];
        Sets in_cell = here[kFore] | here[kAft] | here[kLong];
        store(by_cell + stack * levels + level * Grid::kWidth, in_cell);
        in_stack |= in_cell;
      }
      store(by_stack + stack, in_stack);
      in_order += Grid::widened(spots_in_order);
    }
    return kColumns * levels * stacks - sum(in_order);
  }

  // The stacks are in the order of their blocks: a hatch's hold, then its deck.
  void by_hatch(Counts& counts, int lane) {
    const int32_t* starts = tables_.block_starts.data;
    const Set* by_stack = by_stack_;
    int block_ports = 0;
    auto ports_of = [&](int block) {
      uint32_t ports = 0;
      for (int stack = starts[block]; stack < starts[block + 1]; ++stack) ports |= by_stack[stack];
      block_ports += __builtin_popcount(ports);
      return ports;
    };
    for (int hold = 0, deck = 1; deck + 1 < tables_.block_starts.size; hold += 2, deck += 2) {
      std::fill(too_late_ + starts[deck], too_late_ + starts[deck + 1], later_than(ports_of(hold)));
      ports_of(deck);
    }
    Ints stack_ports{}, cells_in_order{};
    const Set* cell = by_cell_;
    for (int stack = 0; stack < tables_.stacks; stack += Grid::kWidth) {
      Sets too_late = load(too_late_ + stack), in_order{};
      for (int level = 0; level < tables_.levels; ++level, cell += Grid::kWidth)
        in_order -= (Sets)((load(cell) & too_late) == 0);
      cells_in_order += Grid::widened(in_order);
      stack_ports += Grid::widened(popcount(load(by_stack + stack)));
    }
    counts.of[kStackPorts][lane] = sum(stack_ports);
    counts.of[kBlockPorts][lane] = block_ports;
    counts.of[kHatchOverstow][lane] += tables_.levels * tables_.stacks - sum(cells_in_order);
  }

  int far_below(const Placement& placement, int first, int last) const {
    Ints total{};
    for (int n = first; n < last; n += kLanes) {
      Places places = placement.at(n);
      total += places.placed() & ~places.on_deck() & (load(tables_.port.data + n) + 1);
    }
    return sum(total);
  }

  const Tables& tables_;
  uint32_t* own_;  // each box's port as a set
  Grid fixed_, new_;
  Set *by_cell_, *by_stack_;
  Set* too_late_;  // for a deck stack, the ports after the earliest one under its hatch
  Readers readers_;
  const int fixed_far_below_;
};

}  // namespace jaxstow::VECTOR_PATH
