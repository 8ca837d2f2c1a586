// The terms within stacks and hatches, as what the new boxes add to the scores of the ship without them.
// The walk and the decoder both hand over each box as they put it on its stack.
//
// A lane is a hatch, so what adds up over a hatch never leaves its lane. problem/walk_tables.py has the
// layout.
#pragma once

#include <algorithm>

#include "stack_rules.h"
#include "stages/loads.h"

namespace jaxstow::VECTOR_PATH {

// What the terms need to know of a vector of stacks and their boxes on board.
struct StackFacts {
  Ints stack, lowest_level;                      // as the general stages number them
  Ints unused, ports[2];                         // a set for each side, with a bit for each port
  Ints occupied, unwasted_plugs, plugs_by_slot;  // levels
  Ints irregular_lift;                           // where the next but one does not hold
  Floats tcg, lift, lift_a_level, foot_mm[2], base_mm[2], moment[2];
};

// Where a box stands in each lane.
struct Level {
  Ints bit, number;
  Floats lift;  // metres
};

// Over all hatches.
struct Totals {
  Ints boxes{}, lone_twenty{}, reefer{}, stack_height{}, stack_weight{}, uneven_height{}, closed_hatch{};
  Ints weight_order{}, heavier_on_deck{}, excess_kg[2]{};  // the last in holds, and on deck
  Ints used_stacks{}, plug_waste{}, overstow{}, hatch_overstow{}, block_ports{}, stack_ports{}, far_below{};
  Floats transverse{}, vertical{};   // kg m
  Floats stacked{}, stack_moment{};  // kg mm
};

// Of the new boxes in the hold of each hatch, or on its deck.
struct Block {
  Ints boxes{}, shared_cells{}, kg{}, ports{};
  Ints under_cargo{};       // for the hold: whether its hatch carries boxes on board
  Ints earliest_in_hold{};  // for the deck
};

// Takes the boxes of one vector of stacks. `kDetailed` adds what only planners' ships and rules need.
template <bool kIsDetailed, bool kOnDeck>
struct StackTerms {
  static constexpr bool kDetailed = kIsDetailed;
  const Tables& tables;
  const StackFacts& facts;
  const ptrdiff_t first_cell;
  Block& block;
  Totals& totals;
  Ints (&new_levels)[2];

  Ints ports[2] = {facts.ports[kFore], facts.ports[kAft]};
  Ints dry_levels{}, late_levels{};
  // The base of a box is at these heights plus a standard box for each level under it.
  Floats base_mm[2] = {facts.base_mm[kFore], facts.base_mm[kAft]}, forties_base_mm{};
  Floats moment[2] = {facts.moment[kFore], facts.moment[kAft]}, forties_moment{};  // kg mm

  const float* const lifts = tables.lifts.data + first_cell;
  const bool irregular_lift = any(facts.irregular_lift);

  // The same level in all lanes that have a `bit`.
  Level level_at(ptrdiff_t number, Ints bit) const {
    return {bit, Ints{} + int(number), load(lifts + kBlock * number)};
  }

  Level level_of(Ints bit) const {
    const Ints number = bit_number(bit);
    if (__builtin_expect(irregular_lift, false))
      return {bit, number, (Floats)gather(lifts, (kBlock * number + lane_numbers()) & (bit != 0))};
    return {bit, number, facts.lift + facts.lift_a_level * to_floats(number)};
  }

  void add_twenty(const Boxes& box, const Slots& slots, const Level& level, const Base& base) {
    add_box(box, level, base);
    totals.overstow -= overstows(box, slots.on_its_side(ports));
    if (kOnDeck) late_levels |= level.bit & (box.port > block.earliest_in_hold);
    for_both([&](int side) {
      const Ints here = slots.if_on(side, box.present);
      ports[side] |= slots.if_on(side, port_as_set(box));
      if (!kDetailed) return;
      const Floats kg = to_floats(box.kg & here), centre = base_mm[side] + centre_mm(box, level);
      if (kOnDeck) moment[side] += kg * centre;
      totals.stacked += kg * (centre + facts.foot_mm[side]);
      base_mm[side] += to_floats((box.mm - kStandardMm) & here);
    });
  }

  // After the last 20', if there was any. What counts by the cell must count two 20's once.
  void end_twenties(const Ints (&taken)[2]) {
    if (!kOnDeck) count(block.shared_cells, taken[kFore] & taken[kAft] & block.under_cargo);
    if (kOnDeck && any(late_levels)) totals.hatch_overstow += popcount(late_levels & ~late_on_board());
  }

  void add_forty(const Boxes& box, const Level& level, const Base& base) {
    add_box(box, level, base);
    totals.overstow -= overstows(box, ports[kFore]);
    if (kOnDeck) totals.hatch_overstow -= box.port > block.earliest_in_hold;
    ports[kFore] |= port_as_set(box);
    if (!kDetailed) return;
    forties_moment += to_floats(box.kg) * (forties_base_mm + centre_mm(box, level));
    forties_base_mm += to_floats((box.mm - kStandardMm) & box.present);
  }

  // A 40' covers both sides, so the fore one stands for both.
  void begin_forties() { ports[kFore] |= ports[kAft]; }

  void finish(const StackState& start, const StackState& state, const Ints (&taken)[2], Ints forties,
              Ints forties_kg) {
    const Ints kg = state.kg[kFore] + state.kg[kAft] - start.kg[kFore] - start.kg[kAft] + forties_kg;
    block.kg += kg;
    block.ports |= ports[kFore];
    totals.transverse += to_floats(kg) * facts.tcg;
    totals.used_stacks -= facts.unused & (ports[kFore] != 0);
    totals.plug_waste += popcount(dry_levels & facts.unwasted_plugs);
    if (!kDetailed) return;

    totals.stack_ports += popcount(ports[kFore] & ~(facts.ports[kFore] | facts.ports[kAft]));
    const Floats highest = max(base_mm[kFore] + facts.foot_mm[kFore], base_mm[kAft] + facts.foot_mm[kAft]);
    totals.stacked += forties_moment + to_floats(forties_kg) * highest;
    for (int side : {kFore, kAft}) {
      moment[side] += forties_moment + to_floats(forties_kg) * base_mm[side];
      new_levels[side] = (Ints)((Bits)(taken[side] | forties) << (Bits)facts.lowest_level);
    }
    if (kOnDeck) totals.stack_moment += past_the_limit(moment) - past_the_limit(facts.moment);
  }

  void add_box(const Boxes& box, const Level& level, const Base& base) {
    block.boxes -= box.present;
    dry_levels |= level.bit & ~box.reefer;
    totals.vertical += to_floats(box.kg) * level.lift;
    if (!kOnDeck) totals.far_below += box.port;
    if (!kDetailed) return;
    const Ints excess_kg = (box.kg - base.kg) & (base.level != 0);
    if (kOnDeck) totals.heavier_on_deck -= excess_kg > 0;
    totals.excess_kg[kOnDeck] += max(excess_kg - tables.heavy_on_light[kOnDeck ? 0 : 1], Ints{});
  }

  static Ints port_as_set(const Boxes& box) { return (Ints)((Bits)box.present >> 31 << (Bits)box.port); }

  // `present` is -1, so the sum is the set of all earlier ports.
  static Ints overstows(const Boxes& box, Ints ports_below) {
    return (ports_below & (Ints)((Bits)port_as_set(box) + (Bits)box.present)) > 0;
  }

  static Floats centre_mm(const Boxes& box, const Level& level) {
    return to_floats(level.number) * float(kStandardMm) + 0.5f * to_floats(box.mm);
  }

  // The late levels whose box on board overstows the hold too. Those cells are counted already.
  Ints late_on_board() const {
    Ints found{};
    for (int level = 0; level < 32 && any((Bits)(late_levels & facts.occupied) >> level); ++level) {
      const Bits on_board = (Bits)load(tables.ports_on_board.data + first_cell + kBlock * level);
      found |= (on_board >> (Bits)(block.earliest_in_hold & 31) >> 1 != 0) & int(1u << level);
    }
    return found;
  }

  // Give or take the limit itself. Each end of a 40' takes half of its weight, which the moments ignore.
  Floats past_the_limit(const Floats (&by_side)[2]) const {
    return max(max(by_side[kFore], by_side[kAft]), Floats{} + 2e6f * tables.max_stack_moment[0]);
  }
};

// Goes through all hatches, each hold before its deck, and adds their terms to the counts.
class Hatches {
 public:
  // `without_new_boxes` has the scores of the boxes on board in its first lane.
  Hatches(const Task& task, const Counts& without_new_boxes, Scratch& scratch)
      : tables_(task.tables),
        base_(without_new_boxes),
        detailed_(tables_.detailed ||
                  task.want(kStackPorts, kWeightOrderOnDeck, kHeavyOnLight, kUnevenHeight, kStackMoment,
                            kTowers, kSealedSpace, kOutOfGauge, kStowPlace)),
        vectors_(stack_vectors(tables_)),
        facts_(in_vectors<StackFacts>(tables_.stack_facts, scratch)),
        new_levels_(scratch.zeros<Ints[2]>(vectors_)),
        by_bay_(scratch.zeros<BayTotals>(tables_.bays())) {}

  // Calls `fill(vector, terms)` for each vector of stacks, until that gives false. Returns how many boxes
  // it was given, or -1.
  template <class Fill>
  int add_up(Fill fill) {
    std::fill_n(by_bay_, tables_.bays(), BayTotals{});
    if (detailed_) std::memset(new_levels_, 0, sizeof *new_levels_ * vectors_);
    return (detailed_ ? add_up<true>(fill) : add_up<false>(fill)) ? sum(totals_.boxes) : -1;
  }

  // What `add_up` found.
  void write(Counts& counts, int lane) const {
    auto add = [&](Output output, Ints change) {
      counts.of[output][lane] = base_.of[output][0] + sum(change);
    };
    add(kLoneTwenty, totals_.lone_twenty);
    add(kUsedStacks, totals_.used_stacks);
    add(kEmptyStacks, -totals_.used_stacks);
    add(kReefer, totals_.reefer);
    add(kPlugWaste, totals_.plug_waste);
    add(kStackHeight, totals_.stack_height);
    add(kStackWeight, totals_.stack_weight);
    add(kWeightOrder, totals_.weight_order);
    add(kClosedHatch, totals_.closed_hatch);
    add(kOverstow, totals_.overstow);
    add(kHatchOverstow, totals_.hatch_overstow);
    add(kBlockPorts, totals_.block_ports);
    add(kFarBelow, totals_.far_below);
    if (detailed_) {
      add(kWeightOrderOnDeck, totals_.heavier_on_deck);
      add(kStackPorts, totals_.stack_ports);
      add(kUnevenHeight, totals_.uneven_height);
      const double deck_factor = tables_.heavy_on_light[2];
      const double kg = sum(totals_.excess_kg[false]) + deck_factor * sum(totals_.excess_kg[true]);
      counts.set(kHeavyOnLight, lane, base_.real(kHeavyOnLight, 0) + kg / 1000);
      counts.set(kStackMoment, lane, base_.real(kStackMoment, 0) + sum<double>(totals_.stack_moment) / 2e6);
    }
    counts.of[kMakespan][lane] = busiest_pair(tables_.bays(), [&](int bay) { return by_bay_[bay].moves; });
    if (float* moments = counts.moments) {
      const double stacked = tables_.stacked_centres ? sum<double>(totals_.stacked) / 1e6 : 0;
      moments[0] = float(base_.moments[0] + sum<double>(totals_.transverse) / 1000);
      moments[1] = float(base_.moments[1] + sum<double>(totals_.vertical) / 1000 + stacked);
      for (int bay = 0; bay < tables_.bays(); ++bay)
        moments[2 + bay] = float(base_.moments[2 + bay] + by_bay_[bay].kg * 1e-3);
    }
  }

  // Tells `Stacking` where the new boxes are.
  template <class Stacking>
  void tell_levels(Stacking& stacking) const {
    stacking.forget_new_levels();
    for (int vector = 0; vector < vectors_; ++vector) {
      const auto& [fore, aft] = new_levels_[vector];
      for (int at = 0; at < kLanes; ++at)
        stacking.set_new_levels(facts_[vector].stack[at], fore[at], aft[at]);
    }
  }

 private:
  struct BayTotals {
    int32_t kg, moves;
  };

  template <bool kDetailed, class Fill>
  [[gnu::flatten, gnu::noinline]] bool add_up(Fill fill) {
    Totals totals;
    for (const HatchGroup& hatches : tables_.hatch_groups) {
      for (ptrdiff_t at = 0; at < hatches.count; at += kLanes) {
        auto fill_block = [&](auto on_deck, Block& block, int first, int last) {
          for (ptrdiff_t group = first; group < last; ++group) {
            const ptrdiff_t vector = group * (kBlock / kLanes) + size_t(at) / kLanes,
                            first_cell = tables_.first_cells[group] + at;
            StackTerms<kDetailed, on_deck> terms{tables_, facts_[vector], first_cell,
                                                 block,   totals,         new_levels_[vector]};
            if (!fill(vector, terms)) return false;
          }
          return true;
        };
        Block hold, deck;
        hold.under_cargo = load(hatches.loaded_cover + at);
        if (!fill_block(std::false_type{}, hold, hatches.first, hatches.first_on_deck)) return false;
        deck.earliest_in_hold = popcount(under_lowest(load(hatches.hold_ports + at) | hold.ports));
        if (!fill_block(std::true_type{}, deck, hatches.first_on_deck, hatches.last)) return false;
        add_hatches(hatches, at, hold, deck, totals);
      }
    }
    totals_ = totals;
    return true;
  }

  void add_hatches(const HatchGroup& hatches, int at, const Block& hold, const Block& deck, Totals& totals) {
    const Ints boxes = hold.boxes + deck.boxes, kg = hold.kg + deck.kg;
    totals.boxes += boxes;
    totals.far_below += hold.boxes;
    totals.closed_hatch += hold.boxes & hold.under_cargo;
    totals.hatch_overstow += (hold.boxes - hold.shared_cells) & hold.under_cargo;
    totals.hatch_overstow +=
        gather(hatches.late_cells[0], deck.earliest_in_hold * kBlock + at + lane_numbers());
    totals.block_ports += popcount(hold.ports & ~load(hatches.hold_ports + at));
    totals.block_ports += popcount(deck.ports & ~load(hatches.deck_ports + at));
    for (int lane = 0; lane < kLanes; ++lane) {
      by_bay_[hatches.bay[at + lane]].kg += kg[lane];
      by_bay_[hatches.bay[at + lane]].moves += boxes[lane];
    }
  }

  const Tables& tables_;
  const Counts base_;
  const bool detailed_;
  const int vectors_;
  const StackFacts* facts_;
  Ints (*new_levels_)[2];  // by vector and side
  BayTotals* by_bay_;
  Totals totals_;
};

}  // namespace jaxstow::VECTOR_PATH
