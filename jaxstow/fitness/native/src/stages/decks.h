// What cargo on deck does to its surroundings: it stands above its neighbours, and seals the holds. As
// `towers` and `sealed_space` in fitness/rules.
#pragma once

#include "placement.h"

namespace jaxstow::VECTOR_PATH {

class Decks {
  static constexpr int kTowerTiers = 3;

 public:
  Decks(const Task& task, Scratch& scratch)
      : task_(task),
        tables_(task.tables),
        row_(tables_.all_stacks()),
        occupied_(scratch.zeros<int32_t>(row_)),
        empty_slots_(scratch.zeros<int32_t>(row_)),
        on_deck_(scratch.zeros<DeckStack>(row_)),
        top_(scratch.zeros<int32_t>(2 * row_)),
        tiers_(tables_.extent[2] + kTowerTiers),
        levels_under_(scratch.zeros<uint8_t>(tables_.stacks * tiers_)) {
    for (int stack = 0; stack < tables_.stacks; ++stack) {
      // A missing neighbour gives no more shelter than bare deck, which the second row of `top_` stands for.
      auto next = [&](int from, int way) {
        const int other = from < row_ ? tables_.neighbours[way * row_ + from] : -1;
        return other < 0 ? row_ + stack : other;
      };
      top_[stack] = top_[row_ + stack] = tables_.tiers[stack] - 1;
      if (!tables_.on_deck[stack]) continue;
      const int port = next(stack, 0), starboard = next(stack, 1);
      for (int tier = 0; tier < tiers_; ++tier) {
        uint8_t& levels = levels_under_[deck_stacks_ * tiers_ + tier];
        while (levels < tables_.levels && tables_.tiers[levels * row_ + stack] < tier) ++levels;
      }
      on_deck_[deck_stacks_++] = {stack, {port, starboard}, {next(port, 0), next(starboard, 1)}};
    }
  }

  template <class Stacking>
  void score(const Stacking& stacking, Counts& counts, int lane) {
    for (int stack = 0; stack < tables_.stacks; stack += kLanes) {
      store(occupied_ + stack, stacking.occupied_levels(stack));
      store(empty_slots_ + stack, stacking.empty_slots(stack));
    }
    if (task_.want(kTowers)) counts.of[kTowers][lane] = towers();
    if (task_.want(kSealedSpace)) counts.of[kSealedSpace][lane] = sealed_space();
  }

 private:
  struct DeckStack {
    int stack, near[2], far[2];  // the neighbours to port and to starboard, and theirs
  };

  int towers() {
    const int32_t *tiers = tables_.tiers.data, *occupied = occupied_;
    int32_t* top = top_;
    const ptrdiff_t row = row_;
    for (const DeckStack* one = on_deck_; one != on_deck_ + deck_stacks_; ++one) {
      const uint32_t levels = occupied[one->stack];
      top[one->stack] = tiers[(31 - __builtin_clz(levels | 1)) * row + one->stack] - (levels == 0);
    }
    int total = 0;
    const uint8_t* levels_under = levels_under_;
    for (const DeckStack* one = on_deck_; one != on_deck_ + deck_stacks_; ++one, levels_under += tiers_) {
      const int port = top[one->near[0]], starboard = top[one->near[1]];
      const int sheltered = min(max(min(port, top[one->far[0]]), starboard), max(port, top[one->far[1]]));
      total += __builtin_popcountll(uint64_t{uint32_t(occupied[one->stack])} >>
                                    levels_under[sheltered + kTowerTiers]);
    }
    return total;
  }

  // The stacks are in the order of their blocks: a hatch's hold, then its deck. So each array becomes its
  // running sum, and a block's sum is a difference.
  int sealed_space() {
    int32_t *occupied = occupied_, *empty = empty_slots_, used = 0, slots = 0;
    for (int stack = 0; stack <= tables_.stacks; ++stack) {
      const int32_t used_here = occupied[stack] != 0, slots_here = empty[stack];
      occupied[stack] = used, empty[stack] = slots;
      used += used_here, slots += slots_here;
    }
    int total = 0;
    for (const int32_t* at = tables_.block_starts.data; at + 2 < tables_.block_starts.end(); at += 2)
      total += occupied[at[2]] > occupied[at[1]] ? empty[at[1]] - empty[at[0]] : 0;
    return total;
  }

  const Task& task_;
  const Tables& tables_;
  const int row_;
  int32_t *occupied_, *empty_slots_;
  DeckStack* on_deck_;
  int32_t* top_;  // the highest tier with cargo, or else the tier under the stack
  const int tiers_;
  uint8_t* levels_under_;  // by stack on deck and tier
  int deck_stacks_ = 0;
};

}  // namespace jaxstow::VECTOR_PATH
