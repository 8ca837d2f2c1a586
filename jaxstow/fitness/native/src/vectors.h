// Vectors of the width that this vector path has, as GCC's and Clang's vector extensions. A comparison
// gives -1 in the lanes where it holds, and 0 elsewhere. Only this file names an instruction set.
#pragma once

#include <cstdint>
#include <cstring>
#include <type_traits>

#ifdef __AVX2__
#include <immintrin.h>
#endif

namespace jaxstow::VECTOR_PATH {

#if defined(__AVX512F__)
constexpr int kVectorBytes = 64;
#elif defined(__AVX2__)
constexpr int kVectorBytes = 32;
#else
constexpr int kVectorBytes = 16;
#endif

template <class T, int kCount>
struct VectorOf {
  typedef T Type __attribute__((vector_size(sizeof(T) * kCount)));
};
// At most 16 lanes: the tables are laid out for so many.
template <class T, int kCount = (kVectorBytes / sizeof(T) < 16 ? kVectorBytes / sizeof(T) : 16)>
using Vector = typename VectorOf<T, kCount>::Type;

using Ints = Vector<int32_t>;
using Bits = Vector<uint32_t>;
using Floats = Vector<float>;
constexpr int kLanes = kVectorBytes / 4;

template <class T, int kCount = sizeof(Vector<T>) / sizeof(T)>
Vector<T, kCount> load(const T* from) {
  Vector<T, kCount> vector;
  std::memcpy(&vector, from, sizeof vector);
  return vector;
}

template <class V>
void store(void* to, V vector) {
  std::memcpy(to, &vector, sizeof vector);
}

template <class V>
V min(V a, V b) {
  return a < b ? a : b;
}

template <class V>
V max(V a, V b) {
  return a > b ? a : b;
}

// `lanes` is the result of a comparison.
inline Ints select(Ints lanes, Ints chosen, Ints otherwise) {
#if defined(__AVX2__) && !defined(__AVX512F__)
  return lanes < 0 ? chosen : otherwise;
#else
  return (lanes & chosen) | (~lanes & otherwise);
#endif
}

// Calls `visit(0)` and `visit(1)`, for both sides or both boxes of a pair. Compilers leave a long loop
// rolled up, and its arrays then stay in memory.
template <class Visit>
void for_both(Visit visit) {
  visit(0);
  visit(1);
}

inline Ints abs(Ints a) { return a < 0 ? -a : a; }

inline Floats to_floats(Ints a) { return __builtin_convertvector(a, Floats); }

// Of the one bit that is set, read from the exponent of a float; 1 if none is.
inline Ints bit_number(Ints bit) { return (((Ints)to_floats(bit) >> 23) - 127) & 31; }

inline Ints lane_numbers() {
  Ints numbers{};
  for (int lane = 0; lane < kLanes; ++lane) numbers[lane] = lane;
  return numbers;
}

template <class Wide = void, class V>
auto sum(V vector) {
  std::conditional_t<std::is_void_v<Wide>, decltype(+vector[0]), Wide> total = 0;
  for (unsigned lane = 0; lane < sizeof vector / sizeof vector[0]; ++lane) total += vector[lane];
  return total;
}

inline uint32_t union_of(Ints sets) {
  uint32_t all = 0;
  for (int lane = 0; lane < kLanes; ++lane) all |= sets[lane];
  return all;
}

template <class V>
bool any(V vector) {
#if defined(__AVX512F__)
  if constexpr (sizeof vector == 64)
    return _mm512_test_epi32_mask((__m512i)vector, (__m512i)vector);
  else
    return !_mm256_testz_si256((__m256i)vector, (__m256i)vector);
#elif defined(__AVX2__)
  return !_mm256_testz_si256((__m256i)vector, (__m256i)vector);
#else
  auto halves = (Vector<uint64_t>)vector;
  return halves[0] | halves[1];
#endif
}

inline bool any_negative(Ints values) {
#if defined(__AVX2__) && !defined(__AVX512F__)
  return _mm256_movemask_ps((__m256)values);
#else
  return any(values & INT32_MIN);
#endif
}

#ifdef __AVX512F__
inline Vector<uint32_t> popcount(Vector<uint32_t> words) {
  const __m512i by_nibble = _mm512_set4_epi32(0x04030302, 0x03020201, 0x03020201, 0x02010100);
  const __m512i low = _mm512_shuffle_epi8(by_nibble, (__m512i)(words & 0x0F0F0F0F));
  const __m512i high = _mm512_shuffle_epi8(by_nibble, (__m512i)(words >> 4 & 0x0F0F0F0F));
  const __m512i by_pair = _mm512_maddubs_epi16(_mm512_add_epi8(low, high), _mm512_set1_epi8(1));
  return (Vector<uint32_t>)_mm512_madd_epi16(by_pair, _mm512_set1_epi16(1));
}

inline Ints popcount(Ints words) { return (Ints)popcount((Vector<uint32_t>)words); }
#endif

// The bits that are set in each lane of 16 or 32 bits.
template <class V>
V popcount(V words) {
#ifdef __AVX2__
  const __m256i by_nibble =
      _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
  const __m256i nibble = _mm256_set1_epi8(15);
  __m256i low = _mm256_shuffle_epi8(by_nibble, (__m256i)words & nibble);
  __m256i high = _mm256_shuffle_epi8(by_nibble, (__m256i)(words >> 4) & nibble);
  __m256i by_pair = _mm256_maddubs_epi16(_mm256_add_epi8(low, high), _mm256_set1_epi8(1));
  return (V)(sizeof words[0] == 2 ? by_pair : _mm256_madd_epi16(by_pair, _mm256_set1_epi16(1)));
#else
  auto pairs = (Vector<uint16_t>)words;
  pairs -= pairs >> 1 & 0x5555;
  pairs = (pairs & 0x3333) + (pairs >> 2 & 0x3333);
  pairs = (pairs + (pairs >> 4)) & 0x0F0F;
  pairs = (pairs + (pairs >> 8)) & 0xFF;
  if constexpr (sizeof words[0] == 2)
    return (V)pairs;
  else
    return ((V)pairs + ((V)pairs >> 16)) & 0xFF;
#endif
}

// The four bytes at `table + index`, for each lane.
template <class T>
Ints gather(const T* table, Ints index) {
#if defined(__AVX512F__)
  return (Ints)_mm512_mask_i32gather_epi32(__m512i{}, 0xFFFF, (__m512i)index, table, sizeof(T));
#elif defined(__AVX2__)
  return (Ints)_mm256_i32gather_epi32(reinterpret_cast<const int*>(table), (__m256i)index, sizeof(T));
#else
  Ints found{};
  for (int lane = 0; lane < kLanes; ++lane) {
    int32_t value;
    std::memcpy(&value, table + index[lane], sizeof value);
    found[lane] = value;
  }
  return found;
#endif
}

// One of `kCount` values, 8 or 16, picked by the lowest bits of each lane. `values` has 16 in any case.
template <int kCount>
Ints pick(const int32_t* values, Ints index) {
#if defined(__AVX512F__)
  return (Ints)_mm512_maskz_permutexvar_epi32(0xFFFF, (__m512i)(index & (kCount - 1)), (__m512i)load(values));
#elif defined(__AVX2__)
  auto of_eight = [&](int first) {
    return (Ints)_mm256_permutevar8x32_epi32((__m256i)load(values + first), (__m256i)index);
  };
  return kCount == 8 ? of_eight(0) : (Ints)((Bits)index << 28) < 0 ? of_eight(8) : of_eight(0);
#else
  return gather(values, index & (kCount - 1));
#endif
}

// Numbers the slots of a ship that has a border of one slot all round. A coordinate of -1 lies in the near
// border, and any other that is outside the ship in the far one.
class BorderedGrid {
 public:
  explicit BorderedGrid(const int32_t* extent)
      : bays_(Ints{} + extent[0] + 2), rows_(Ints{} + extent[1] + 2), tiers_(Ints{} + extent[2] + 2) {}

  // For kLanes rows of a plan.
  Ints index(const int16_t* rows) const {
    // A population is larger than the caches, and the CPU's own prefetcher stops at each page.
    for (int line = 0; line < 6 * kLanes; line += 64)
      __builtin_prefetch(reinterpret_cast<const char*>(rows) + kBytesAhead + line);
#if defined(__AVX512F__)
    using Halves = Vector<uint16_t, 32>;
    const __m512i front = _mm512_loadu_si512(rows), back = _mm512_maskz_loadu_epi16(0xFFFF, rows + 32);
    const Ints first = 3 * lane_numbers();
    auto i_and_j = (Halves)_mm512_permutex2var_epi16(front, (__m512i)(first | (first + 1) << 16), back);
    auto k = (Halves)_mm512_permutex2var_epi16(front, (__m512i)(first + 2), back);
    i_and_j = min(i_and_j + 1, (Halves)((bays_ - 1) | (rows_ - 1) << 16));
    k = min(k + 1, (Halves)(tiers_ - 1));
    return (Ints)_mm512_madd_epi16((__m512i)i_and_j, (__m512i)(rows_ | 1 << 16)) * tiers_ + (Ints)k;
#elif defined(__AVX2__)
    // Each half of a vector takes four boxes. Of their 12 values, `front` has the first 8 and `back` the
    // last.
    auto halves = [&](int first) {
      return _mm256_loadu2_m128i(reinterpret_cast<const __m128i*>(rows + first + 12),
                                 reinterpret_cast<const __m128i*>(rows + first));
    };
    auto pick = [](__m256i values, auto... from) {
      __m128i order = _mm_setr_epi16(short(from < 0 ? -1 : 0x0100 + 0x0202 * from)...);
      return (Vector<uint16_t>)_mm256_shuffle_epi8(values, _mm256_broadcastsi128_si256(order));
    };
    __m256i front = halves(0), back = halves(4);
    auto i_and_j = pick(front, 0, 1, 3, 4, 6, 7, -1, -1) | pick(back, -1, -1, -1, -1, -1, -1, 5, 6);
    auto k = pick(_mm256_blend_epi16(front, back, 1 << 4 | 1 << 7), 2, -1, 5, -1, 4, -1, 7, -1);
    i_and_j = min(i_and_j + 1, (Vector<uint16_t>)((bays_ - 1) | (rows_ - 1) << 16));
    k = min(k + 1, (Vector<uint16_t>)(tiers_ - 1));
    return (Ints)_mm256_madd_epi16((__m256i)i_and_j, (__m256i)(rows_ | 1 << 16)) * tiers_ + (Ints)k;
#else
    auto axis = [&](int at, Ints size) {
      return min((Ints{rows[at], rows[at + 3], rows[at + 6], rows[at + 9]} + 1) & 0xFFFF, size - 1);
    };
    return (axis(0, bays_) * rows_ + axis(1, rows_)) * tiers_ + axis(2, tiers_);
#endif
  }

 private:
  static constexpr int kBytesAhead = 2048;
  Ints bays_, rows_, tiers_;
};

// `BorderedGrid::index` of one slot that is in the ship or ashore.
inline int bordered_index(const int32_t* extent, int i, int j, int k) {
  return ((i + 1) * (extent[1] + 2) + j + 1) * (extent[2] + 2) + k + 1;
}

}  // namespace jaxstow::VECTOR_PATH
