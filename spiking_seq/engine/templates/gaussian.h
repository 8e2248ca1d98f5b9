// Standard normal numbers, many at a time, in plain C++ that compilers vectorise.
//
// Each lane runs its own xoshiro128++ generator (an algorithm of Blackman and Vigna), and the
// Box-Muller transform turns two 32-bit draws into two normal numbers. The radius has 31 bits, so
// the tails reach 6.6 sigma. The series below are accurate to single precision.
#pragma once
#include <cmath>
#include <cstdint>
#include <cstring>

namespace gaussian {

constexpr int LANES = 16;
constexpr int BATCH = 2 * LANES;

alignas(64) static uint32_t s0[LANES], s1[LANES], s2[LANES], s3[LANES];

inline void seed(uint64_t counter) {
    uint32_t* const words[] = {s0, s1, s2, s3};
    for (uint32_t* word : words)
        for (int lane = 0; lane < LANES; lane++) {  // SplitMix64 spreads the seed over the state
            uint64_t z = (counter += 0x9e3779b97f4a7c15ULL);
            z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL;
            z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL;
            word[lane] = uint32_t((z ^ (z >> 31)) >> 32);
        }
}

inline uint32_t rotate(uint32_t x, int by) { return (x << by) | (x >> (32 - by)); }

inline uint32_t draw(uint32_t& a, uint32_t& b, uint32_t& c, uint32_t& d) {
    const uint32_t result = rotate(a + d, 7) + a, shifted = b << 9;
    c ^= a; d ^= b; b ^= c; a ^= d; c ^= shifted;
    d = rotate(d, 11);
    return result;
}

template <class To, class From> inline To same_bits(From from) {
    To to;
    std::memcpy(&to, &from, sizeof to);
    return to;
}

// -2 ln(k / 2^31), for 1 <= k <= 2^31. With k = m 2^e and m near 1, ln m = 2 atanh((m-1) / (m+1)).
inline float squared_radius(float k) {
    const int32_t bits = same_bits<int32_t>(k);
    const int32_t e = (bits - 0x3f3504f3) >> 23;  // the constant is sqrt(1/2)
    const float m = same_bits<float>(bits - (e << 23));
    const float y = (m - 1) / (m + 1), y2 = y * y;
    const float series = 1 + y2 * (1.f / 3 + y2 * (1.f / 5 + y2 * (1.f / 7)));
    return std::fabs(float(31 - e) * 1.38629436f - 4 * y * series);
}

// Writes `count` numbers, rounded up to a whole BATCH. Three short loops pipeline better than one.
template <int count> inline void fill(float* __restrict out) {
    constexpr int pairs = (count + BATCH - 1) / BATCH * LANES;
    alignas(64) uint32_t radius_bits[pairs], angle_bits[pairs];
    for (int first = 0; first < pairs; first += LANES)
#pragma omp simd
        for (int lane = 0; lane < LANES; lane++) {
            uint32_t a = s0[lane], b = s1[lane], c = s2[lane], d = s3[lane];
            radius_bits[first + lane] = draw(a, b, c, d);
            angle_bits[first + lane] = draw(a, b, c, d);
            s0[lane] = a; s1[lane] = b; s2[lane] = c; s3[lane] = d;
        }
#pragma omp simd
    for (int i = 0; i < pairs; i++) {
        // The angle covers a half circle, and the draw's spare bit picks the half.
        const float radius = std::sqrt(squared_radius(float(int32_t(radius_bits[i] >> 1 | 1))));
        out[i] = same_bits<float>(same_bits<uint32_t>(radius) | radius_bits[i] << 31);
    }
#pragma omp simd
    for (int i = 0; i < pairs; i++) {
        const float x = float(int32_t(angle_bits[i])) * (1.57079633f / 2147483648.f), x2 = x * x;
        const float sine = x * (1 + x2 * (-1.f / 6 + x2 * (1.f / 120 + x2 * (-1.f / 5040
                           + x2 * (1.f / 362880 + x2 * (-1.f / 39916800))))));
        const float cosine = 1 + x2 * (-1.f / 2 + x2 * (1.f / 24 + x2 * (-1.f / 720
                             + x2 * (1.f / 40320 + x2 * (-1.f / 3628800)))));
        out[pairs + i] = out[i] * sine;
        out[i] *= cosine;
    }
}

}  // namespace gaussian
