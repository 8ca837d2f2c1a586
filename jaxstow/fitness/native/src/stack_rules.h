// The rules within a stack, for a vector of stacks that are filled from the bottom: first with 20's, then
// with 40's. The walk counts the breaches of these rules, and the decoder refuses the boxes that would
// break them.
#pragma once

#include "job.h"
#include "vectors.h"

namespace jaxstow::VECTOR_PATH {

// A box for each lane. Where there is none, every field is 0.
struct Boxes {
  // A box's word, which is negative for a 40'. Its lowest four bits are left to the walk and the decoder.
  static constexpr int kPortShift = 4, kReeferShift = 9, kKgShift = 10;
  Ints present, kg, mm, port, reefer;

  static Boxes of(Ints words, Ints present, Ints mm) {
    const Ints kg = (Ints)((Bits)words << 1 >> (kKgShift + 1));
    return {present, kg, mm, words >> kPortShift & 31, (Ints)((Bits)words << (31 - kReeferShift)) >> 31};
  }

  Boxes only(Ints lanes) const { return {lanes, kg & lanes, mm & lanes, port & lanes, reefer & lanes}; }
};

// The slot of a 20' in each lane.
struct Slots {
  Ints level;  // one bit, or none where there is no box
  Ints aft;

  Ints on_its_side(const Ints (&by_side)[2]) const { return select(aft, by_side[kAft], by_side[kFore]); }
  Ints if_on(int side, Ints values) const { return side == kAft ? values & aft : values & ~aft; }
  Slots only(Ints lanes) const { return {level & lanes, aft}; }
};

// These two are explained in problem/fixed_boxes.py, but `top_kg` is halved here: it is what the highest
// box bears with on that side. A set of levels is a bit mask.
struct StackState {
  Ints free[2], plugs[2], kg[kColumns], corner_kg[2], mm[2], uneven_mm, top_kg[2];

  void take(Ints lanes, const StackState& other) {
    for (auto field : {&StackState::free, &StackState::plugs, &StackState::corner_kg, &StackState::mm,
                       &StackState::top_kg}) {
      for (int side : {kFore, kAft})
        (this->*field)[side] = select(lanes, (other.*field)[side], (this->*field)[side]);
    }
    for (int side : {kFore, kAft}) kg[side] = select(lanes, other.kg[side], kg[side]);
    uneven_mm = select(lanes, other.uneven_mm, uneven_mm);
  }
};

struct StackLimits {
  Ints whole, two_plugs, rests[2], alone[2], mm[2], kg[3], corner_kg[3], uneven_mm;
  Ints ordered;  // the levels at which `weight_order` holds; `rests` is given even where it is off
};

struct Stacks {
  StackState start;
  StackLimits limits;
};

inline int stack_vectors(const Tables& tables) { return tables.first_cells.size * kBlock / kLanes; }

// The tables have kBlock lanes in each field. This gives structs of vectors instead, kBlock / kLanes of them
// for each group, with `fields` in each.
template <class Struct>
const Struct* in_vectors(Table<Lanes> table, Scratch& scratch, int fields = sizeof(Struct) / sizeof(Ints)) {
  constexpr int kParts = kBlock / kLanes;
  Ints* vectors = scratch.zeros<Ints>(table.size * kParts);
  for (int row = 0; row < table.size; ++row) {
    for (int part = 0; part < kParts; ++part)
      vectors[(row / fields * kParts + part) * fields + row % fields] = load(table[row] + part * kLanes);
  }
  return reinterpret_cast<const Struct*>(vectors);
}

inline Ints lowest(Ints levels) { return (Ints)((Bits)levels & -(Bits)levels); }

// Adds the levels in each lane to a `total`, quickly where there are none.
inline void count(Ints& total, Ints levels) {
  if (__builtin_expect(any(levels), false)) total += popcount(levels);
}

// Every level, if there is no lowest.
inline Ints under_lowest(Ints levels) { return (Ints)((Bits)lowest(levels) - 1); }

// `support`: the levels that are `taken` although they, or one under them, are `left` to be filled.
inline Ints unsupported(Ints taken, Ints left) { return taken & (Ints)((Bits)left | -(Bits)left); }

// `twenty_on_forty` and `uneven_base`: 40's go above the 20's, for as long as both sides rise alike.
inline Ints levels_for_forties(const StackState& state) {
  return state.free[kFore] & under_lowest(state.free[kFore] ^ state.free[kAft]);
}

// `uneven_height`: the two sides differ too much to bear a 40'.
inline Ints uneven(const StackState& state, const StackLimits& limits) {
  return abs(state.uneven_mm) > limits.uneven_mm;
}

// `lone_twenty`: the levels at which a new 20' lacks a box beside it.
inline Ints lone_twenties(const Ints (&taken)[2], const StackLimits& limits) {
  return (taken[kFore] & ~taken[kAft] & ~limits.alone[kFore]) |
         (taken[kAft] & ~taken[kFore] & ~limits.alone[kAft]);
}

// `reefer`: the levels at which `reefers` find no plug,
inline Ints unplugged(Ints reefers, Ints plugs) { return reefers & ~plugs; }

// and those at which two 20's want the only one.
inline Ints plug_shared(const Ints (&reefers)[2], const StackLimits& limits) {
  return reefers[kFore] & reefers[kAft] & ~limits.two_plugs;
}

inline Ints plugs_for_forties(const StackState& state) { return state.plugs[kFore] | state.plugs[kAft]; }

// `stack_height`: what is left on one side. It is negative for a stack that is too high.
inline Ints mm_left(const StackState& state, const StackLimits& limits, int side) {
  return limits.mm[side] - state.mm[side];
}

// `stack_weight`: the kilograms of 40's that may be added. It is negative for a stack that is too heavy.
template <bool kByCorners>
Ints kg_left(const StackState& state, const StackLimits& limits) {
  const Ints fore = state.kg[kFore], aft = state.kg[kAft], both = fore + aft;
  Ints most =
      min(min(2 * (limits.kg[0] - max(fore, aft)), (2 * limits.kg[1] - both) >> 1), limits.kg[2] - both);
  if (kByCorners) {
    const Ints on_corners = max(state.corner_kg[kFore], state.corner_kg[kAft]);
    most = min(most, max(limits.corner_kg[kLong] - on_corners, Ints{}));
    most |= (fore > limits.corner_kg[kFore]) | (aft > limits.corner_kg[kAft]);
  }
  return most - state.kg[kLong];
}

// What a box stands on.
struct Base {
  Ints level;  // that of the box, or none if nothing is directly under it
  Ints kg;
};

inline Base base_of(const Slots& slots, const StackState& state, const StackLimits& limits) {
  return {slots.level & slots.on_its_side(limits.rests), slots.on_its_side(state.top_kg)};
}

// `weight_order`: the level of a box that outweighs its base.
inline Ints outweighs(const Boxes& box, const Base& base) { return base.level & (box.kg > base.kg); }

// `kDetailed` keeps what only corner limits and `uneven_height` read.
template <bool kDetailed>
void put_twenty(const Boxes& box, const Slots& slots, StackState& state, const StackLimits& limits) {
  const Ints whole = (slots.level & limits.whole) != 0;
  for (int side : {kFore, kAft}) {
    state.free[side] ^= slots.if_on(side, slots.level);
    state.kg[side] += slots.if_on(side, box.kg);
    state.mm[side] += slots.if_on(side, box.mm);
    state.top_kg[side] = select(slots.if_on(side, box.present), box.kg, state.top_kg[side]);
    if (kDetailed) state.corner_kg[side] += slots.if_on(side, box.kg & whole);
  }
  if (kDetailed) state.uneven_mm += select(slots.aft, -box.mm, box.mm) & whole;
}

// A stack as its 40's find it, on top of the 20's. Both sides rise alike from there, so little changes with
// each box.
struct Forties {
  Ints levels;  // that they take
  Ints spare_kg, spare_mm, rests, top_kg;

  template <bool kDetailed>
  static Forties on(const StackState& state, const StackLimits& limits) {
    const Ints first = lowest(levels_for_forties(state));
    auto borne = [&](int side) { return state.top_kg[side] & ((first & limits.rests[side]) != 0); };
    return {Ints{}, kg_left<kDetailed>(state, limits),
            min(mm_left(state, limits, kFore), mm_left(state, limits, kAft)),
            limits.rests[kFore] | limits.rests[kAft], borne(kFore) + borne(kAft)};
  }

  Base base(Ints level) const { return {level & rests, top_kg}; }

  void put(const Boxes& box, Ints level) {
    levels |= level;
    spare_kg -= box.kg;
    spare_mm -= box.mm;
    top_kg = select(box.present, box.kg, top_kg);
  }
};

}  // namespace jaxstow::VECTOR_PATH
