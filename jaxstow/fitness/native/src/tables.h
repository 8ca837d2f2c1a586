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
  int own_levels;       // `levels` without padding
  int stacked_centres;  // or else a box's centre is its cell's
  int detailed;         // that, or corner limits, or the rule `uneven_height`
};

// The start of the packed array. Each table's place and length in bytes follow it.
struct Header {
  static constexpr int kVersion = 4;

  int version, tables;
  uint32_t fingerprint[4];  // of all that follows
  Sizes sizes;
};

// A field of a group of kBlock stacks, each of another hatch. problem/walk_tables.py has the layout.
using Lanes = int32_t[kBlock];

// kBlock hatches, and their groups: those in the hold, then those on deck.
struct HatchGroup {
  Lanes bay, loaded_cover, hold_ports, deck_ports;
  Lanes late_cells[33];  // by the earliest port in the hold: how many more deck cells on board overstow it
  int first, first_on_deck, last, count, padding[kBlock - 4];
};

struct UnusualBox {
  int32_t number, details;  // see `Turn` in decoder.h
};

struct Tables : Sizes {
  // Those that are not explained are the `Problem`'s, by stack in the kernel's order or by box.
  Table<int32_t> extent;
  Table<int32_t> places;        // by length and by `BorderedGrid.index`; each a `Place` of placement.h
  Table<int32_t> first_entry;   // where the table of each box's length starts; -1 if plans lack its row
  Table<int32_t> known_places;  // of the fixed boxes; the others have a spare one
  Table<int32_t> kept_places;   // -1 for none, -2 for one that the box cannot have
  Table<int32_t> weight_kg, height_mm, port, reefer;
  Table<uint8_t> level_masks;  // slots, fixed, under_loaded_hatch; by stack and plan of a tile
  Table<int32_t> bay_starts, block_starts, moves_off, max_height_mm, max_weight_kg, max_corner_kg;
  Table<float> tcg, vcg, foot_mm, max_stack_moment;  // `vcg` is `Ship.lift`, by stack and level
  Table<int32_t> spare_plugs;  // by stack and level: those that the reefers on board leave
  Table<int32_t> dangerous, traits, demands;
  Table<int32_t> cell_indices;  // by stack and level; empty unless segregation is by slots
  Table<int32_t> centres_mm, offsets_mm, bulkheads_mm;
  Table<int32_t> heavy_on_light, on_deck, under_loaded_hatch, tiers, neighbours;
  Table<int32_t> beside;  // by way, stack and level: the neighbour's stack above its level's bits, or -1
  Table<int32_t> twistlock_mm, holds;
  Table<int32_t> special;  // the four flags of `Units` as bits, and above them `Refusals.kind`
  Table<int32_t> refusals, flammables, reefers, half_length_mm;
  Table<int32_t> floor_mm;  // this and `eye` are the booklet's
  Table<float> eye;

  Table<HatchGroup> hatch_groups;
  Table<int32_t> first_cells;
  Table<Lanes> stack_facts;
  Table<int32_t> ports_on_board;
  Table<float> lifts;

  Table<Lanes> walked_stacks;
  Table<uint16_t> grid_slots, pin_slots;
  Table<int32_t> box_words, heights_mm;

  Table<Lanes> open_stacks, allowed;
  Table<int32_t> gene_lanes, unit_words, pairs, usual_heights_mm;
  Table<UnusualBox> unusual_boxes;
  Table<int32_t> unit_box_numbers, slot_places;
  Table<int16_t> slot_coordinates, no_units;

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
    all(hatch_groups, first_cells, stack_facts, ports_on_board, lifts);
    all(walked_stacks, grid_slots, pin_slots, box_words, heights_mm);
    all(open_stacks, allowed, gene_lanes, unit_words, pairs, usual_heights_mm, unusual_boxes);
    all(unit_box_numbers, slot_places, slot_coordinates, no_units);
  }

  // In a list of all boxes, the new ones come first and those on board start here. Both parts are padded
  // to whole vectors, with boxes that have no place and no weight.
  int first_fixed() const { return first_entry.size; }
  int all_boxes() const { return known_places.size; }
  int all_stacks() const { return stacks + kSpareStacks; }
  int cells() const { return lifts.size; }  // free ones, and padding
  int real_boxes() const {                  // to load, without padding
    int count = 0;
    while (count < boxes && first_entry[count] >= 0) ++count;
    return count;
  }
  int bays() const { return bay_starts.size - 1; }
};

}  // namespace jaxstow
