// Every rule and term within stacks and hatches, for a plan that stands: one with no overlap, no gap, no
// 20' on a 40', and no box where it cannot be. Each box is one store of one word into a grid of the free
// slots, and one walk up the grid adds what the new boxes change to the scores of the ship without them.
//
// A lane is a hatch, so what adds up over a hatch never leaves its lane. problem/walk_tables.py has the
// layout.
#pragma once

#include <algorithm>

#include "stages/loads.h"

namespace jaxstow::VECTOR_PATH {

class Walk {
  // A box's word. The lowest four bits are an index into Tables::heights_mm, and the sign is for a 40'.
  static constexpr int kPortShift = 4, kIsReefer = 1 << 9, kKgShift = 10;
  static constexpr int kLevelWords = 2 * kBlock;
  using Bits = Vector<uint32_t>;
  // A plan that stands breaks none of the paper's rules within stacks, so they need only know that it does.
  enum Depth { kOnlyStanding, kPlain, kWithDetails };

 public:
  // `without_new_boxes` has the scores of the boxes on board in its first lane.
  Walk(const Task& task, const Counts& without_new_boxes, Scratch& scratch)
      : tables_(task.tables),
        base_(without_new_boxes),
        clears_(!task.from_genes),
        detailed_(task.want(kHeavyOnLight, kUnevenHeight, kStackMoment, kTowers, kSealedSpace, kOutOfGauge,
                            kStowPlace) ||
                  tables_.stacked_centres || smallest(tables_.max_corner_kg) < kNoLimit),
        only_standing_(!task.beyond_paper()),
        grid_words_(kLevelWords + 2 * tables_.grid_vcg.size),
        grid_(scratch.zeros<int32_t>(grid_words_)),
        slots_(scratch.zeros<uint16_t>(tables_.first_fixed())),
        new_levels_(scratch.zeros<Lanes>(2 * tables_.stack_groups.size)),
        by_bay_(scratch.zeros<BayTotals>(tables_.bays())) {
    while (boxes_ < tables_.boxes && tables_.first_entry[boxes_] >= 0) ++boxes_;
    std::copy_n(tables_.pin_slots.data, tables_.pin_slots.size, slots_ + tables_.boxes);
    if (clears_) return;
    for (int pin = tables_.boxes; pin < tables_.new_boxes; ++pin) grid_[slots_[pin]] = tables_.box_words[pin];
    for (int box = 0; box < boxes_; ++box) {
      const int16_t* slot = tables_.no_units.data + 3 * box;
      move(box, tables_.first_entry[box] + bordered_index(tables_.extent.data, slot[0], slot[1], slot[2]));
    }
  }

  // A look at the first few boxes, which tells most plans that do not stand before any work is spent.
  bool may_stand(int first_boxes, const uint32_t* entries) const {
    for (int box = 0; box < first_boxes; ++box) {
      if (tables_.grid_slots[entries[box]] == 0 && int(entries[box]) != tables_.first_entry[box])
        return false;
    }
    return true;
  }

  // Eight look-ups come before their stores, since a CPU may hold loads back until it knows the address of
  // every store before them. Meanwhile the `next` plan is fetched from memory.
  void lay_out(const uint32_t* entries, const int16_t* next) {
    const uint16_t* slots = tables_.grid_slots.data;
    const int32_t* words = tables_.box_words.data;
    int32_t* grid = grid_;
    ptrdiff_t first = 0;
    for (const ptrdiff_t last = boxes_ - 8; first <= last; first += 8) {
      __builtin_prefetch(next + 3 * first, 0, 2);
      size_t at[8];
      for (int n = 0; n < 8; ++n) at[n] = slots[entries[first + n]];
      for (int n = 0; n < 8; ++n) grid[at[n]] = words[first + n];
    }
    for (; first < boxes_; ++first) grid[slots[entries[first]]] = words[first];
    for (int pin = tables_.boxes; pin < tables_.new_boxes; ++pin) grid[slots_[pin]] = words[pin];
  }

  // For plans from genes, whose grid is kept from one to the next.
  void move(int box, int entry) {
    grid_[slots_[box]] = 0;
    grid_[slots_[box] = tables_.grid_slots[entry]] = tables_.box_words[box];
  }

  // False, with nothing counted, unless the grid has that many `boxes` and they stand.
  bool score(int boxes, Counts& counts, int lane) {
    Totals totals;
    std::fill_n(by_bay_, tables_.bays(), BayTotals{});
    const bool walked = only_standing_ ? walk<kOnlyStanding>(totals)
                        : detailed_    ? walk<kWithDetails>(totals)
                                       : walk<kPlain>(totals);
    const bool stands = walked && sum(totals.boxes) == boxes;
    if (stands && !only_standing_) write(totals, counts, lane);
    if (!stands && clears_) std::fill_n(grid_, grid_words_, 0);
    return stands;
  }

  // Tells `Stacking` where the new boxes of the last plan are.
  template <class Stacking>
  void tell_levels(Stacking& stacking) const {
    stacking.forget_new_levels();
    for (int number = 0; number < tables_.stack_groups.size; ++number) {
      const Lanes& stacks = tables_.stack_groups[number].stack;
      const Lanes* levels = new_levels_ + 2 * number;
      for (int at = 0; at < kBlock; ++at)
        stacking.set_new_levels(stacks[at], levels[kFore][at], levels[kAft][at]);
    }
  }

 private:
  struct Totals {
    Ints boxes{}, lone_twenty{}, used_stacks{}, reefer{}, plug_waste{}, stack_height{}, stack_weight{};
    Ints heavier_in_hold{}, heavier_on_deck{}, hold_excess_kg{}, deck_excess_kg{}, uneven_height{};
    Ints closed_hatch{}, overstow{}, hatch_overstow{}, block_ports{}, stack_ports{}, far_below{};
    Floats transverse{}, vertical{}, stack_moment{};  // kg m, kg m and kg mm
  };

  // Of the new boxes in the hold of each hatch, or on its deck.
  struct Block {
    Ints boxes{}, cells{}, kg{}, ports{};
    Ints too_late{};  // on deck: the ports after the earliest in the hold
  };

  struct BayTotals {
    int32_t kg, moves;
  };

  static Ints later_than(Ints ports) { return (Ints)((Bits)ports ^ -(Bits)ports); }
  static Bits under_lowest(Ints levels) { return ((Bits)levels & -(Bits)levels) - 1; }

  template <Depth kDepth>
  bool walk(Totals& totals) {
    for (const HatchGroup& hatches : tables_.hatch_groups) {
      for (int at = 0; at < kBlock; at += kLanes) {
        Block hold, deck;
        for (int group = hatches.first; group < hatches.first_on_deck; ++group) {
          if (!walk_up<kDepth, false>(group, at, hold, totals)) return false;
        }
        const Ints held = load(hatches.hold_ports + at), in_hold = held | hold.ports;
        deck.too_late = later_than(in_hold);
        for (int group = hatches.first_on_deck; group < hatches.last; ++group) {
          if (!walk_up<kDepth, true>(group, at, deck, totals)) return false;
        }
        const Ints boxes = hold.boxes + deck.boxes, kg = hold.kg + deck.kg;
        totals.boxes += boxes;
        if (kDepth == kOnlyStanding) continue;
        const Ints cover = load(hatches.loaded_cover + at), earliest = (Ints)popcount(under_lowest(in_hold));
        totals.closed_hatch += hold.boxes & cover;
        totals.hatch_overstow +=
            (hold.cells & cover) + gather(hatches.late_cells[0], earliest * kBlock + at + lane_numbers());
        totals.block_ports +=
            popcount(hold.ports & ~held) + popcount(deck.ports & ~load(hatches.deck_ports + at));
        totals.far_below += hold.boxes;
        for (int lane = 0; lane < kLanes; ++lane) {
          by_bay_[hatches.bay[at + lane]].kg += kg[lane];
          by_bay_[hatches.bay[at + lane]].moves += boxes[lane];
        }
      }
    }
    return true;
  }

  // For the lanes of a group from `at` on. `kDetailed` adds what only planners' ships and rules need.
  template <Depth kDepth, bool kOnDeck>
  [[gnu::always_inline]] bool walk_up(int number, int at, Block& block, Totals& totals) {
    constexpr bool kDetailed = kDepth == kWithDetails;
    const StackGroup& group = tables_.stack_groups[number];
    const GroupLevels levels = tables_.group_levels[number];
    auto of = [at](const auto& lanes) { return load(lanes + at); };
    int32_t* words = grid_ + kLevelWords * (1 + levels.first) + at;
    const float* vcg = tables_.grid_vcg.data + kBlock * levels.first + at;
    const SmallTable heights(tables_.heights_mm.data);
    const bool clears = clears_, stacked = tables_.stacked_centres;
    const int twice_tolerance = 2 * tables_.heavy_on_light[kOnDeck ? 0 : 1];

    // The first five are bit masks of levels. A 40' is in the fore word, and counts on both sides.
    Ints fore{}, aft20{}, longs{}, fore_reefers{}, aft_reefers{};
    Ints kg[2]{}, long_kg{}, corner_kg[2]{}, mm[2]{}, ports{}, heavier{}, overstow{}, excess_kg{};
    Ints top_kg[2], later[2], uneven_mm{};
    Floats base_mm[2]{}, moment[2]{}, vertical{};
    for (int side : {kFore, kAft}) {
      top_kg[side] = of(group.start.top_kg[side]);
      later[side] = of(group.later_ports[side]);
      if (kDetailed) base_mm[side] = of(group.base_mm[side]);
    }
    if (kDetailed) uneven_mm = of(group.start.uneven_mm);

    Ints bit = Ints{} + 1;
    for (int level = 0; level < levels.count; ++level, bit += bit, words += kLevelWords, vcg += kBlock) {
      const Ints first = load(words), second = load(words + kBlock);
      // So little is done for a level under kOnlyStanding that a mispredicted end would cost more.
      if (kDepth != kOnlyStanding && level >= levels.starting && !any(first | second)) break;
      if (clears) store(words, Ints{}), store(words + kBlock, Ints{});
      const Ints is_long = first < 0, word[2] = {first, first < 0 ? first : second};
      fore = first != 0 ? fore | bit : fore;
      aft20 = second != 0 ? aft20 | bit : aft20;
      longs |= bit & is_long;
      if (kDepth == kOnlyStanding) continue;
      fore_reefers = (first & kIsReefer) != 0 ? fore_reefers | bit : fore_reefers;
      aft_reefers = (second & kIsReefer) != 0 ? aft_reefers | bit : aft_reefers;

      Ints weight[2], height[2], port[2], rests[2], borne[2];
      for (int side : {kFore, kAft}) {
        weight[side] = (Ints)((Bits)word[side] << 1 >> (kKgShift + 1));
        height[side] = heights[word[side]];
        port[side] = word[side] != 0 ? (Ints)((Bits{} + 1) << (Bits)(word[side] >> kPortShift & 31)) : 0;
        rests[side] = of(group.rests[side]) & bit;
        borne[side] = rests[side] != 0 ? top_kg[side] : 0;
        kg[side] += weight[side];
        mm[side] += height[side];
      }
      const Ints aft20_kg = weight[kAft] & ~is_long;
      long_kg += weight[kFore] & is_long;

      // Twice the kilograms by which the box in each word outweighs its base.
      const Ints excess[2] = {(rests[kFore] | (rests[kAft] & is_long)) != 0
                                  ? 2 * weight[kFore] - borne[kFore] - (borne[kAft] & is_long)
                                  : 0,
                              rests[kAft] != 0 ? 2 * aft20_kg - borne[kAft] : 0};
      overstow = (port[kFore] & (later[kFore] | (later[kAft] & is_long))) != 0 ? overstow + 1 : overstow;
      overstow = (port[kAft] & later[kAft] & ~is_long) != 0 ? overstow + 1 : overstow;
      for (int side : {kFore, kAft}) {
        heavier = excess[side] > 0 ? heavier + 1 : heavier;
        if (kDetailed) excess_kg += (max(excess[side], Ints{} + twice_tolerance) - twice_tolerance) >> 1;
        top_kg[side] = word[side] != 0 ? weight[side] + (weight[side] & ~is_long) : top_kg[side];
        later[side] |= later_than(port[side]);
      }
      const Ints in_cell = port[kFore] | port[kAft];
      ports |= in_cell;
      if (kOnDeck) {
        Ints late = in_cell & block.too_late;
        if (levels.shared) {  // a cell that a box on board makes late has been counted
          const Ints on_board = load(tables_.ports_on_board.data + kBlock * (levels.first + level) + at);
          late = (on_board & block.too_late) != 0 ? 0 : late;
        }
        totals.hatch_overstow = late != 0 ? totals.hatch_overstow + 1 : totals.hatch_overstow;
      } else {
        totals.far_below += (first >> kPortShift & 31) + (second >> kPortShift & 31);
      }
      vertical += to_floats(weight[kFore] + aft20_kg) * load(vcg) * (kDetailed && stacked ? 1000.f : 1.f);
      if (!kDetailed) continue;

      const Ints whole = (of(group.whole) & bit) != 0;
      totals.uneven_height -= is_long & (abs(uneven_mm) > kLevelBaseMm);
      uneven_mm += (height[kFore] - height[kAft]) & whole;
      Floats centre[2];
      for (int side : {kFore, kAft}) {
        corner_kg[side] += weight[side] & whole;
        centre[side] = base_mm[side] + 0.5f * to_floats(height[side]);
        if (kOnDeck) moment[side] += to_floats(weight[side]) * centre[side];
        centre[side] += of(group.foot_mm[side]);
        base_mm[side] += to_floats(word[side] != 0 ? height[side] : kStandardMm);
      }
      if (stacked) {
        vertical +=
            to_floats(weight[kFore]) * (first < 0 ? max(centre[kFore], centre[kAft]) : centre[kFore]) +
            to_floats(aft20_kg) * centre[kAft];
      }
    }

    const Ints covered[2] = {fore, aft20 | longs}, cells = fore | aft20, fore20 = fore & ~longs;
    for (int side : {kFore, kAft}) {
      if (kDetailed)
        store(new_levels_[2 * number + side] + at, (Bits)covered[side] << (Bits)of(group.lowest_level));
    }
    if (kDepth != kOnlyStanding && !any(cells)) return true;
    Ints broken = (Bits)(fore20 | aft20) > under_lowest(longs);
    for (int side : {kFore, kAft})
      broken |= (Bits)covered[side] > under_lowest(of(group.start.free[side]) & ~covered[side]);
    if (any(broken)) return false;

    const Ints used = cells != 0, in_cells = popcount(cells), stack_kg = kg[kFore] + kg[kAft] - long_kg;
    block.cells += in_cells;
    block.boxes += in_cells + popcount(fore & aft20);
    if (kDepth == kOnlyStanding) return true;
    block.kg += stack_kg;
    block.ports |= ports;
    totals.used_stacks -= used & of(group.unused);
    totals.stack_ports += popcount(ports & ~of(group.ports));
    totals.overstow += overstow;
    (kOnDeck ? totals.heavier_on_deck : totals.heavier_in_hold) += heavier;
    (kOnDeck ? totals.deck_excess_kg : totals.hold_excess_kg) += excess_kg;
    totals.transverse += to_floats(stack_kg) * of(group.tcg);
    totals.vertical += kDetailed && stacked ? vertical / 1000 : vertical;
    if (any(fore20 ^ aft20)) {
      totals.lone_twenty +=
          popcount((fore20 & ~aft20 & ~of(group.alone[kFore])) | (aft20 & ~fore20 & ~of(group.alone[kAft])));
    }
    totals.plug_waste += popcount(((fore & ~fore_reefers) | (aft20 & ~aft_reefers)) & of(group.unwasted));
    if (any(fore_reefers | aft_reefers)) {
      const Ints aft_plugs = of(group.start.plugs[kAft]), aft_lacks = aft_reefers & ~aft_plugs;
      const Ints fore_lacks = fore_reefers & ~(of(group.start.plugs[kFore]) | (aft_plugs & longs));
      totals.reefer +=
          popcount(fore_lacks | aft_lacks | (fore_reefers & aft_reefers & ~of(group.two_plugs))) +
          popcount(fore_lacks & aft_lacks & of(group.plugs_by_slot));
    }

    Ints twenties[2];
    for (int side : {kFore, kAft}) {
      totals.stack_height -=
          (covered[side] != 0) & (of(group.start.mm[side]) + mm[side] > of(group.max_mm[side]));
      twenties[side] = of(group.start.kg[side]) + kg[side] - long_kg;
      corner_kg[side] += kDetailed ? of(group.start.corner_kg[side]) - long_kg : Ints{};
    }
    const Ints forties = of(group.start.kg[kLong]) + long_kg;
    Ints over = overweight(twenties, forties, [&](int limit) { return of(group.max_kg[limit]); });
    if (kDetailed)
      over |= corner_overweight(twenties, corner_kg, forties,
                                [&](int limit) { return of(group.max_corner_kg[limit]); });
    totals.stack_weight -= over & used;

    if (kDetailed && kOnDeck) {
      const Floats free = Floats{} + 2e6f * tables_.max_stack_moment[0];  // each end takes half of the weight
      const Floats before[2] = {of(group.moment[kFore]), of(group.moment[kAft])};
      totals.stack_moment += max(max(before[kFore] + moment[kFore], before[kAft] + moment[kAft]), free) -
                             max(max(before[kFore], before[kAft]), free);
    }
    return true;
  }

  void write(const Totals& totals, Counts& counts, int lane) const {
    auto add = [&](Output output, Ints change) {
      counts.of[output][lane] = base_.of[output][0] + sum(change);
    };
    add(kLoneTwenty, totals.lone_twenty);
    add(kUsedStacks, totals.used_stacks);
    add(kEmptyStacks, -totals.used_stacks);
    add(kReefer, totals.reefer);
    add(kPlugWaste, totals.plug_waste);
    add(kStackHeight, totals.stack_height);
    add(kStackWeight, totals.stack_weight);
    add(kWeightOrder, totals.heavier_in_hold + totals.heavier_on_deck);
    add(kWeightOrderOnDeck, totals.heavier_on_deck);
    add(kClosedHatch, totals.closed_hatch);
    add(kOverstow, totals.overstow);
    add(kHatchOverstow, totals.hatch_overstow);
    add(kBlockPorts, totals.block_ports);
    add(kStackPorts, totals.stack_ports);
    add(kFarBelow, totals.far_below);
    if (detailed_) {
      add(kUnevenHeight, totals.uneven_height);
      const double kg =
          sum(totals.hold_excess_kg) + double(tables_.heavy_on_light[2]) * sum(totals.deck_excess_kg);
      counts.set(kHeavyOnLight, lane, base_.real(kHeavyOnLight, 0) + kg / 1000);
      counts.set(kStackMoment, lane, base_.real(kStackMoment, 0) + sum<double>(totals.stack_moment) / 2e6);
    }
    counts.of[kMakespan][lane] = busiest_pair(tables_.bays(), [&](int bay) { return by_bay_[bay].moves; });
    if (float* moments = counts.moments) {
      moments[0] = float(base_.moments[0] + sum<double>(totals.transverse) / 1000);
      moments[1] = float(base_.moments[1] + sum<double>(totals.vertical) / 1000);
      for (int bay = 0; bay < tables_.bays(); ++bay)
        moments[2 + bay] = float(base_.moments[2 + bay] + by_bay_[bay].kg * 1e-3);
    }
  }

  const Tables& tables_;
  const Counts base_;
  const bool clears_, detailed_, only_standing_;
  const int grid_words_;
  int32_t* grid_;      // its first level takes the boxes that have no slot in it
  uint16_t* slots_;    // of each box in the grid
  Lanes* new_levels_;  // by group and side
  BayTotals* by_bay_;
  int boxes_ = 0;  // to load, without padding
};

}  // namespace jaxstow::VECTOR_PATH
