// Takes each member down the path that suits it. This file is compiled once for each VECTOR_PATH.
#include <algorithm>
#include <optional>

#include "decoder.h"
#include "stages/bays.h"
#include "stages/booklet.h"
#include "stages/decks.h"
#include "stages/heights.h"
#include "stages/ignition.h"
#include "stages/loads.h"
#include "stages/ports.h"
#include "stages/reefers.h"
#include "stages/segregation.h"
#include "stages/special_cargo.h"
#include "stages/stacking.h"
#include "stages/weight_order.h"
#include "walk.h"

namespace jaxstow::VECTOR_PATH {
namespace {

// An optional stage in narrow lanes if its values fit those, and else in wide ones.
template <template <class> class Stage, class Narrow = uint16_t, class Wide = uint32_t>
struct InEitherWidth {
  std::optional<Stage<Narrow>> narrow;
  std::optional<Stage<Wide>> wide;

  template <class... Arguments>
  void emplace(bool fits, Arguments&... arguments) {
    if (fits)
      narrow.emplace(arguments...);
    else
      wide.emplace(arguments...);
  }

  template <class... Arguments>
  void score(Arguments&... arguments) {
    if (narrow) narrow->score(arguments...);
    if (wide) wide->score(arguments...);
  }
};

// The stages that the wanted outputs need. Making one takes in the boxes on board.
//
// What happens within stacks is judged by the walk if the plan stands, and else by the general stages. What
// happens between stacks has one stage for both.
template <class Mask>
class Stages final : public Scorer {
 public:
  Stages(const Task& task, Scratch& scratch)
      : task_(task),
        tables_(task.tables),
        beyond_paper_(task.beyond_paper()),
        placement_(task, scratch),
        stacking_(task, scratch) {
    const bool stacked = tables_.stacked_centres && task.want(kCargoMoments);
    if (task.want(kStackHeight, kStackWeight, kMakespan, kCargoMoments))
      loads_.emplace(task, placement_, scratch);
    if (stacked || task.want(kUnevenHeight, kStackMoment))
      heights_.emplace(Heights<uint32_t>::fits(tables_), task, placement_, scratch);
    if (task.want(kReefer, kPlugWaste)) reefers_.emplace(task, placement_, scratch);
    if (task.want(kWeightOrder, kWeightOrderOnDeck, kHeavyOnLight))
      weight_order_.emplace(largest(tables_.weight_kg) + 1 < 0xFFFF, task, placement_, scratch);
    if (task.want(kOverstow, kHatchOverstow, kBlockPorts, kStackPorts, kFarBelow))
      ports_.emplace(largest(tables_.port) < 16, task, placement_, scratch);

    if (task.want(kSegregation)) segregation_.emplace(task, scratch);
    if (task.want(kOutOfGauge, kStowPlace) && largest(tables_.special)) special_cargo_.emplace(task, scratch);
    if (task.want(kIgnition) && tables_.flammables.size) ignition_.emplace(task, scratch);
    if (task.want(kTowers, kSealedSpace)) decks_.emplace(task, scratch);
    if (task.want(kBayPorts, kLongCrane, kPortHeel, kBayHeel)) bays_.emplace(task, placement_, scratch);
    if (task.want(kBookletSums)) booklet_.emplace(task, placement_, scratch);
    needs_places_ = special_cargo_ || ignition_ || bays_ || booklet_ || task.want(kMoved);

    // A pin may stand in the air, and the scores of the stacks do not start from the pins.
    scores_as_it_drops_ = task.from_genes && tables_.tile == 1 && tables_.new_boxes == tables_.boxes;
    const bool needs_slots = !scores_as_it_drops_ || needs_places_ || task.want(kPlans) ||
                             (segregation_ && tables_.dangerous.size);
    if (task.from_genes) decoder_.emplace(task, needs_slots, scratch);
    if (task.from_genes) block_ = scratch.zeros<int16_t>(3 * (kBlock * tables_.boxes + kBlock));
    if (tables_.tile > 1) return;
    if (beyond_paper_) hatches_.emplace(task, without_new_boxes(scratch), scratch);
    if (scores_as_it_drops_ || !tables_.box_words.size) return;
    if (beyond_paper_)
      walk_.emplace(task, *hatches_, scratch);
    else
      standing_check_.emplace(task, scratch);
  }

  void score(const Job& job, int64_t first, int64_t last) override {
    for (; first < last; first += kBlock) score_block(job, first, int(min<int64_t>(kBlock, last - first)));
  }

 private:
  Counts without_new_boxes(Scratch& scratch) {
    Counts counts{};
    counts.moments = scratch.zeros<float>(2 + tables_.bays());
    placement_.take_off_new_boxes();
    within_stacks(counts, 0);
    placement_.put_back_pins();
    return counts;
  }

  void score_block(const Job& job, int64_t first, int members) {
    const int64_t row = 3 * tables_.boxes;
    const int16_t* plans = decoder_ ? block_ : job.members + first * row;
    placement_.may_read_up_to(decoder_ ? block_ + kBlock * row + 3 * kBlock
                                       : job.members + job.population * row);
    const bool scores = task_.outputs != uint64_t{1} << kPlans;
    Counts counts;
    std::memset(counts.of, 0, beyond_paper_ ? sizeof counts.of : kLoneTwenty * sizeof counts.of[0]);

    for (int lane = 0; lane < members && (decoder_ || tables_.tile == 1); ++lane) {
      auto row_of = [&](Output output, int64_t size, auto* none) {
        auto* all = static_cast<decltype(none)>(job.destinations[output]);
        return all ? all + (first + lane) * size : none;
      };
      counts.moments = row_of(kCargoMoments, 2 + tables_.bays(), (float*)nullptr);
      counts.booklet_sums = row_of(kBookletSums, 2, (float*)nullptr);
      if (!decoder_) {
        score_plan(plans + lane * row, counts, lane);
        continue;
      }
      const int16_t* genes = job.members + (first + lane) * tables_.genes;
      const int landed =
          hatches_ && scores_as_it_drops_ ? decoder_->drop(genes, *hatches_) : decoder_->drop(genes);
      if (int16_t* to = row_of(kPlans, row, (int16_t*)nullptr)) decoder_->write_plan(to);
      if (!scores) continue;
      if (scores_as_it_drops_) {
        score_standing(decoder_->places(), placement_.new_boxes() - landed, counts, lane);
        continue;
      }
      decoder_->write_plan(block_ + lane * row);
      if (tables_.tile == 1) score_plan(block_ + lane * row, counts, lane);
    }
    if (!scores) return;
    if (tables_.tile == kBlock) {
      placement_.locate_block(plans, members, counts);
      stacking_.mark_block(placement_);
      if (segregation_) segregation_->note<kBlock>(placement_, 0);
      stacking_.template count<false>(counts, 0);
    }
    if (segregation_) segregation_->count(counts, members);

    for (int output = 0; output < (beyond_paper_ ? kCargoMoments : kLoneTwenty); ++output) {
      if (auto* to = static_cast<int32_t*>(job.destinations[output])) {
        // A copy of a constant size needs no call.
        if (members == kBlock)
          std::memcpy(to + first, counts.of[output], sizeof(int32_t) * kBlock);
        else
          std::copy_n(counts.of[output], members, to + first);
      }
    }
  }

  void score_plan(const int16_t* plan, Counts& counts, int lane) {
    const uint32_t* entries = placement_.entries();
    if ((walk_ || standing_check_) && may_stand(tables_, placement_.number_first(plan), entries)) {
      const int ashore = placement_.number(plan), boxes = placement_.new_boxes() - ashore;
      const int16_t* next = plan + 3 * tables_.boxes;
      if (walk_ ? walk_->stands(entries, boxes, next) : standing_check_->stands(entries, boxes, next))
        return score_standing(placement_.numbered_places(), ashore, counts, lane);
    }
    score_any(plan, counts, lane);
  }

  // After the walk or the decoder.
  template <class PlaceOf>
  void score_standing(PlaceOf place_of, int ashore, Counts& counts, int lane) {
    counts.of[kUnloaded][lane] = ashore;
    if (hatches_) hatches_->write(counts, lane);
    if (decks_ || special_cargo_) hatches_->tell_levels(stacking_);
    if (needs_places_)
      placement_.set_places(place_of);
    else if (segregation_)
      placement_.set_places(place_of, tables_.dangerous);
    between_stacks(counts, lane);
  }

  void score_any(const int16_t* plan, Counts& counts, int lane) {
    placement_.locate_plan(plan, counts, lane, stacking_.marker());
    within_stacks(counts, lane);
    between_stacks(counts, lane);
  }

  void within_stacks(Counts& counts, int lane) {
    if (!beyond_paper_) return stacking_.template count<false>(counts, lane);
    stacking_.template count<true>(counts, lane);
    placement_.index();
    if (task_.want(kClosedHatch)) counts.of[kClosedHatch][lane] = placement_.closed_hatch();
    if (loads_) loads_->score(placement_, stacking_, counts, lane);
    heights_.score(placement_, stacking_, counts, lane);
    if (reefers_) reefers_->score(placement_, counts, lane);
    weight_order_.score(placement_, stacking_, counts, lane);
    ports_.score(placement_, counts, lane);
  }

  void between_stacks(Counts& counts, int lane) {
    if (segregation_) segregation_->note<1>(placement_, lane);
    if (!beyond_paper_) return;
    if (special_cargo_) special_cargo_->score(placement_, stacking_, counts, lane);
    if (ignition_) ignition_->score(placement_, counts, lane);
    if (decks_) decks_->score(stacking_, counts, lane);
    if (bays_) bays_->score(placement_, counts, lane);
    if (booklet_) booklet_->score(placement_, counts.booklet_sums);
    if (task_.want(kMoved)) counts.of[kMoved][lane] = placement_.moved();
  }

  const Task& task_;
  const Tables& tables_;
  const bool beyond_paper_;
  bool needs_places_;  // of every box, even where the walk judged the plan
  bool scores_as_it_drops_;
  Placement placement_;
  Stacking<Mask> stacking_;
  std::optional<Loads> loads_;
  InEitherWidth<Heights, uint32_t, uint64_t> heights_;
  std::optional<Reefers> reefers_;
  InEitherWidth<WeightOrder> weight_order_;
  InEitherWidth<Ports> ports_;
  std::optional<Segregation> segregation_;
  std::optional<SpecialCargo> special_cargo_;
  std::optional<Ignition> ignition_;
  std::optional<Decks> decks_;
  std::optional<Bays> bays_;
  std::optional<Booklet> booklet_;
  std::optional<Hatches> hatches_;
  std::optional<Walk> walk_;
  std::optional<StandingCheck> standing_check_;
  std::optional<Decoder> decoder_;
  int16_t* block_ = nullptr;  // decoded plans
};

}  // namespace

Scorer* make_scorer(const Task& task, Scratch& scratch) {
  if (task.tables.levels <= 16) return new Stages<uint16_t>(task, scratch);
  return new Stages<uint32_t>(task, scratch);
}

}  // namespace jaxstow::VECTOR_PATH
