// What the kernel knows of a problem. jaxstow/problem/kernel_tables.py packs these arrays into one, and
// documents each.
#pragma once

#include <cstdint>

namespace jaxstow {

template <class T>
struct Table {
  const T* data = nullptr;
  int size = 0;

  const T& operator[](int at) const { return data[at]; }
  const T* begin() const { return data; }
  const T* end() const { return data + size; }
};

// Boxes with no place are sent to these stacks past the ship's, so that no loop has to branch on them.
constexpr int kSpareStacks = 32;

// The most lanes that a vector has. Plans are scored in blocks of this many, so that a stage may put them
// side by side, and lists are padded to it.
constexpr int kBlock = 16;

// The three columns of a stack: fore 20's, aft 20's, and 40's and 45's.
constexpr int kFore = 0, kAft = 1, kLong = 2, kColumns = 3;

constexpr int kStandardMm = 2591;  // what an empty level counts for, under a box
constexpr int kLevelBaseMm = 100;
constexpr int kNoLimit = (1 << 30) - 1;

struct Sizes {
  int boxes;      // to load: the rows of a plan
  int new_boxes;  // those and the pinned ones
  int stacks;     // without the spare ones
  int levels;     // cells in the tallest stack
  int tile;       // plans whose bit masks lie side by side: kBlock on a small ship, else 1
  int demand_layers;
  int genes;
  int stacked_centres;  // or else a box's centre is its cell's
};

// The start of the packed array. Each table's place and length in bytes follow it.
struct Header {
  static constexpr int kVersion = 2;

  int version, tables;
  uint32_t fingerprint[4];  // of all that follows
  Sizes sizes;
};

// As `Pile` in problem/starting_state.py. `Int` is one stack's value, or that of several side by side.
template <class Int>
struct Pile {
  Int free[2], plugs[2], kg[kColumns], corner_kg[2], mm[2], uneven_mm, top_kg[2], has_long;
};

using Lanes = int32_t[kBlock];
using FloatLanes = float[kBlock];

// As in problem/walk_tables.py: kBlock open stacks, each of another hatch. Level 0 is a stack's lowest
// with a free slot.
struct StackGroup {
  Pile<Lanes> start;
  Lanes rests[2], two_plugs, plugs_by_slot, unwasted, alone[2], later_ports[2], ports, unused;
  Lanes max_mm[2], max_kg[3];
  FloatLanes tcg;
  Lanes whole, max_corner_kg[3], stack, lowest_level;
  FloatLanes foot_mm[2], base_mm[2], moment[2];
};

struct GroupLevels {
  int first, count;  // in the grid
  int starting;      // the levels up to the highest first free slot
  int shared;        // whether a free slot is beside a box on board
};

// kBlock hatches, and their groups: those in the hold, then those on deck.
struct HatchGroup {
  Lanes bay, loaded_cover, hold_ports, deck_ports;
  Lanes late_cells[33];  // by the earliest port in the hold: how many more deck cells on board overstow it
  int first, first_on_deck, last, padding[kBlock - 3];
};

// As in problem/stack_genes.py.
struct UnitBox {
  int32_t row, kg, mm, flags;
};

struct OpenStack {
  Pile<int32_t> start;
  int32_t whole, two_plugs, rests[2], alone[2], max_mm[2], max_kg[3], max_corner_kg[3], max_uneven_mm;
  int32_t bay, row;
};

struct Tables : Sizes {
  Table<int32_t> extent, places, first_entry, known_places, kept_places;
  Table<int32_t> weight_kg, height_mm, port, reefer;
  Table<uint8_t> level_masks;
  Table<int32_t> bay_starts, block_starts, moves_off, max_height_mm, max_weight_kg, max_corner_kg;
  Table<float> tcg, vcg, foot_mm, max_stack_moment;
  Table<int32_t> spare_plugs;
  Table<int32_t> dangerous, traits, demands, cell_indices, centres_mm, offsets_mm, bulkheads_mm;
  Table<int32_t> heavy_on_light, on_deck, under_loaded_hatch, tiers, neighbours, beside;
  Table<int32_t> twistlock_mm, holds, special, refusals, flammables, reefers, half_length_mm, floor_mm;
  Table<float> eye;

  Table<HatchGroup> hatch_groups;
  Table<StackGroup> stack_groups;
  Table<GroupLevels> group_levels;
  Table<uint16_t> grid_slots, pin_slots;
  Table<int32_t> box_words, heights_mm, ports_on_board;
  Table<float> grid_vcg;

  Table<UnitBox> unit_boxes;
  Table<OpenStack> open_stacks;
  Table<int32_t> allowed, open_tiers;
  Table<int16_t> no_units;

  // Calls `visit` on each table, in the order in which they are packed.
  template <class Visit>
  void for_each(Visit visit) {
    auto all = [&](auto&... tables) { (visit(tables), ...); };
    all(extent, places, first_entry, known_places, kept_places);
    all(weight_kg, height_mm, port, reefer);
    all(level_masks);
    all(bay_starts, block_starts, moves_off, max_height_mm, max_weight_kg, max_corner_kg);
    all(tcg, vcg, foot_mm, max_stack_moment);
    all(spare_plugs);
    all(dangerous, traits, demands, cell_indices, centres_mm, offsets_mm, bulkheads_mm);
    all(heavy_on_light, on_deck, under_loaded_hatch, tiers, neighbours, beside);
    all(twistlock_mm, holds, special, refusals, flammables, reefers, half_length_mm, floor_mm);
    all(eye);
    all(hatch_groups, stack_groups, group_levels, grid_slots, pin_slots);
    all(box_words, heights_mm, ports_on_board, grid_vcg);
    all(unit_boxes, open_stacks, allowed, open_tiers, no_units);
  }

  // In a list of all boxes, the new ones come first and those on board start here. Both parts are padded
  // to whole vectors, with boxes that have no place and no weight.
  int first_fixed() const { return first_entry.size; }
  int all_boxes() const { return known_places.size; }
  int all_stacks() const { return stacks + kSpareStacks; }
  int bays() const { return bay_starts.size - 1; }
};

}  // namespace jaxstow
