// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/vector_maths.h"

#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "support/vector_maths.cc"
#include <hwy/foreach_target.h>

#include "support/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::loops::HWY_NAMESPACE {

using namespace lanes_of::HWY_NAMESPACE;

//! Replaces each vector of `values` in turn. The last one is padded with zeros.
template <typename T, typename Change>
HWY_INLINE void rewrite(span<T> values, const Change& change)
{
    std::size_t n = 0;
    for (; n + lanes <= values.size(); n += lanes) {
        store(change(load(&values[n])), &values[n]);
    }
    if (n < values.size()) {
        T rest[lanes] = {};
        std::copy(values.begin() + n, values.end(), rest);
        store(change(load(rest)), rest);
        std::copy_n(rest, values.size() - n, values.begin() + n);
    }
}

float dot_floats(const float* a, const float* b, std::size_t count)
{
    float sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(32)
    for (std::size_t n = 0; n < count; ++n) {
        sum += a[n] * b[n];
    }
    return sum;
}

void sum_parts(const float* parts, std::size_t count, gr_complex& result)
{
    cvec sums[2] = {complex_zero(), complex_zero()};
    std::size_t n = 0;
    for (; n + 4 * lanes <= count; n += 4 * lanes) {
        sums[0] = sums[0] + cvec{load(parts + n), load(parts + n + lanes)};
        sums[1] = sums[1] + cvec{load(parts + n + 2 * lanes), load(parts + n + 3 * lanes)};
    }
    const cvec sum = sums[0] + sums[1];
    result = {total(evens(tag(), sum.re, sum.im)), total(odds(tag(), sum.re, sum.im))};
    for (; n < count; n += 2) {
        result += gr_complex(parts[n], parts[n + 1]);
    }
}

// These loops leave I and Q interleaved, which spares most of the shuffling. They return the
// floats that they have done.
#if HWY_TARGET == HWY_SCALAR
std::size_t inner_vectors(const float*, const float*, std::size_t, gr_complex&)
{
    return 0;
}
std::size_t mix_vectors(const float*, gr_complex, const float*, float*, std::size_t)
{
    return 0;
}
std::size_t scale_vectors(const float*, gr_complex, float*, std::size_t)
{
    return 0;
}
#else
HWY_INLINE vec pairs_of(gr_complex value)
{
    return hn::OddEven(splat(value.imag()), splat(value.real()));
}

//! j times each of the complex `values`.
HWY_INLINE vec quarter_turn(vec values)
{
    return hn::Xor(hn::Reverse2(tag(), values), pairs_of({-0.0F, 0.0F}));
}

std::size_t inner_vectors(const float* a, const float* b, std::size_t count, gr_complex& result)
{
    cvec sums[2] = {complex_zero(), complex_zero()};
    std::size_t n = 0;
    for (; n + 2 * lanes <= count;) {
        for (cvec& sum : sums) {
            sum.re = hn::MulAdd(load(a + n), load(b + n), sum.re);
            sum.im = hn::MulAdd(load(a + n), quarter_turn(load(b + n)), sum.im);
            n += lanes;
        }
    }
    result = total(sums[0] + sums[1]);
    return n;
}

std::size_t mix_vectors(
    const float* parts, gr_complex dc, const float* phasors, float* mixed, std::size_t count)
{
    const vec offset = pairs_of(dc);
    std::size_t n = 0;
    for (; n + lanes <= count; n += lanes) {
        const vec value = load(parts + n) - offset;
        const vec turn = load(phasors + n);
        store(hn::MulAdd(quarter_turn(value), hn::DupOdd(turn), value * hn::DupEven(turn)),
              mixed + n);
    }
    return n;
}

std::size_t scale_vectors(const float* parts, gr_complex gain, float* sum, std::size_t count)
{
    std::size_t n = 0;
    for (; n + lanes <= count; n += lanes) {
        const vec value = load(parts + n);
        store(hn::MulAdd(quarter_turn(value),
                         splat(gain.imag()),
                         hn::MulAdd(value, splat(gain.real()), load(sum + n))),
              sum + n);
    }
    return n;
}
#endif

void inner_parts(const float* a, const float* b, std::size_t count, gr_complex& result)
{
    for (std::size_t n = inner_vectors(a, b, 2 * count, result); n < 2 * count; n += 2) {
        result += gr_complex(a[n], a[n + 1]) * gr_complex(b[n], -b[n + 1]);
    }
}

//! Returns the floats that it has done, `Vectors` vectors at a time.
template <std::size_t Vectors, typename Tag>
HWY_INLINE std::size_t filter_run(Tag d,
                                  const float* parts,
                                  span<const float> taps,
                                  float* sum,
                                  std::size_t done,
                                  std::size_t count)
{
    const std::size_t width = hn::Lanes(d);
    for (; done + Vectors * width <= count; done += Vectors * width) {
        hn::Vec<Tag> totals[Vectors];
        for (std::size_t v = 0; v < Vectors; ++v) {
            totals[v] = hn::LoadU(d, sum + done + v * width);
        }
        for (std::size_t tap = 0; tap < taps.size(); ++tap) {
            const auto weight = hn::Set(d, taps[tap]);
            for (std::size_t v = 0; v < Vectors; ++v) {
                totals[v] =
                    hn::MulAdd(weight, hn::LoadU(d, parts + done + 2 * tap + v * width), totals[v]);
            }
        }
        for (std::size_t v = 0; v < Vectors; ++v) {
            hn::StoreU(totals[v], d, sum + done + v * width);
        }
    }
    return done;
}

void filter_parts(const float* parts, span<const float> taps, float* sum, std::size_t count)
{
    std::size_t done = filter_run<8>(tag(), parts, taps, sum, 0, count);
    done = filter_run<4>(tag(), parts, taps, sum, done, count);
    done = filter_run<1>(tag(), parts, taps, sum, done, count);
    filter_run<2>(hn::CappedTag<float, 1>(), parts, taps, sum, done, count);
}

void scale_parts(const float* parts, const float* line, int first, float* sum, int count)
{
    const float gain_real = line[0];
    const float gain_imag = line[1];
    const float slope_real = line[2];
    const float slope_imag = line[3];
    const bool steady = slope_real == 0 && slope_imag == 0;
    const auto done = static_cast<int>(
        steady ? scale_vectors(parts, {gain_real, gain_imag}, sum, std::size_t{2} * count) / 2 : 0);
#pragma omp simd simdlen(16)
    for (int n = done; n < count; ++n) {
        const float real = gain_real + static_cast<float>(first + n) * slope_real;
        const float imag = gain_imag + static_cast<float>(first + n) * slope_imag;
        sum[2 * n] += real * parts[2 * n] - imag * parts[2 * n + 1];
        sum[2 * n + 1] += real * parts[2 * n + 1] + imag * parts[2 * n];
    }
}

void fill_turns(span<gr_complex> phasors, double cycles, double step)
{
    const phase_line line(cycles, step);
    auto times = hn::Iota(integer_tag(), 0);
    rewrite(phasors, [&](cvec /*old*/) HWY_ATTR {
        const cvec phasor = line.at(times);
        times += hn::Set(integer_tag(), lanes);
        return phasor;
    });
}

void mix_signal(const gr_complex* signal,
                gr_complex dc,
                const gr_complex* phasors,
                span<gr_complex> mixed)
{
    std::size_t n = mix_vectors(reinterpret_cast<const float*>(signal),
                                dc,
                                reinterpret_cast<const float*>(phasors),
                                reinterpret_cast<float*>(mixed.data()),
                                2 * mixed.size()) /
                    2;
    for (; n < mixed.size(); ++n) {
        mixed[n] = (signal[n] - dc) * phasors[n];
    }
}

void sum_powers(const gr_complex* signal, span<float> sum)
{
    std::size_t n = 0;
    for (; n + lanes <= sum.size(); n += lanes) {
        store(load(&sum[n]) + norm(load(signal + n)), &sum[n]);
    }
    for (; n < sum.size(); ++n) {
        sum[n] += std::norm(signal[n]);
    }
}

void filter_usable(const float* parts, span<float> copy)
{
    std::size_t n = 0;
    for (; n + lanes <= copy.size(); n += lanes) {
        const vec values = load(parts + n);
        store(hn::IfThenElseZero(hn::Abs(values) < splat(largest_sample), values), &copy[n]);
    }
    for (; n < copy.size(); ++n) {
        copy[n] = std::abs(parts[n]) < largest_sample ? parts[n] : 0.0F;
    }
}

void limit_signal(span<gr_complex> signal, float gain, float peak)
{
    rewrite(signal, [&](cvec values) HWY_ATTR {
        values = values * splat(gain);
        const auto high = norm(values) > splat(peak * peak);
        if (hn::AllFalse(tag(), high)) {
            return values;
        }
        return values * hn::IfThenElse(high, splat(peak) / hn::Sqrt(norm(values)), splat(1.0F));
    });
}

void limit_llrs(span<float> llrs, float gain, float limit)
{
    rewrite(llrs, [&](vec values) HWY_ATTR { return bounded_llrs(values * splat(gain), limit); });
}

void sign_llrs(const std::uint8_t* bits, std::size_t count, float size, float* llrs)
{
    const hn::Rebind<std::uint8_t, tag> bytes;
    std::size_t n = 0;
    for (; n + lanes <= count; n += lanes) {
        const vec ones =
            hn::ConvertTo(tag(), hn::PromoteTo(integer_tag(), hn::LoadU(bytes, bits + n)));
        store(hn::MulSub(ones, splat(2 * size), splat(size)), llrs + n);
    }
    for (; n < count; ++n) {
        llrs[n] = bits[n] ? size : -size;
    }
}

void interleave_rows(const planar& rows, float* values)
{
    // Four rows at a time, so that each store moves four floats.
    const std::size_t count = rows.rows();
    std::size_t row = 0;
    for (; row + 4 <= count; row += 4) {
        for (std::size_t first = 0; first < rows.length(); first += lanes) {
            const auto from = [&](std::size_t i)
                                  HWY_ATTR { return load(rows.row(row + i) + first); };
            float fours[4 * lanes];
            hn::StoreInterleaved4(from(0), from(1), from(2), from(3), tag(), fours);
            for (std::size_t n = 0; n < std::min(lanes, rows.length() - first); ++n) {
                std::memcpy(values + (first + n) * count + row, fours + 4 * n, 4 * sizeof(float));
            }
        }
    }
    for (; row < count; ++row) {
        for (std::size_t n = 0; n < rows.length(); ++n) {
            values[n * count + row] = rows.row(row)[n];
        }
    }
}

} // namespace gr::mimo::loops::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo {
namespace loops {

HWY_EXPORT(dot_floats);
HWY_EXPORT(sum_parts);
HWY_EXPORT(inner_parts);
HWY_EXPORT(filter_parts);
HWY_EXPORT(scale_parts);
HWY_EXPORT(fill_turns);
HWY_EXPORT(mix_signal);
HWY_EXPORT(sum_powers);
HWY_EXPORT(filter_usable);
HWY_EXPORT(limit_signal);
HWY_EXPORT(limit_llrs);
HWY_EXPORT(sign_llrs);
HWY_EXPORT(interleave_rows);

const float* parts_of(span<const gr_complex> values)
{
    return reinterpret_cast<const float*>(values.data());
}

} // namespace loops

float dot(span<const float> a, span<const float> b)
{
    using namespace loops;
    return HWY_DYNAMIC_DISPATCH(dot_floats)(a.data(), b.data(), a.size());
}

gr_complex mean_of(span<const gr_complex> samples)
{
    using namespace loops;
    gr_complex sum;
    HWY_DYNAMIC_DISPATCH(sum_parts)(parts_of(samples), 2 * samples.size(), sum);
    return sum / static_cast<float>(samples.size());
}

void subtract_mean(span<const gr_complex> samples, span<gr_complex> centred)
{
    std::transform(samples.begin(),
                   samples.end(),
                   centred.begin(),
                   [mean = mean_of(samples)](gr_complex value) { return value - mean; });
}

gr_complex inner(span<const gr_complex> a, span<const gr_complex> b)
{
    using namespace loops;
    gr_complex result;
    HWY_DYNAMIC_DISPATCH(inner_parts)(parts_of(a), parts_of(b), a.size(), result);
    return result;
}

void add_filtered(span<const gr_complex> signal, span<const float> taps, span<gr_complex> sum)
{
    using namespace loops;
    assert(signal.size() + 1 >= sum.size() + taps.size());
    HWY_DYNAMIC_DISPATCH(filter_parts)(
        parts_of(signal), taps, reinterpret_cast<float*>(sum.data()), 2 * sum.size());
}

void add_scaled(span<const gr_complex> signal,
                gr_complex gain,
                gr_complex slope,
                int first,
                span<gr_complex> sum)
{
    using namespace loops;
    const float line[4] = {gain.real(), gain.imag(), slope.real(), slope.imag()};
    HWY_DYNAMIC_DISPATCH(scale_parts)(parts_of(signal),
                                      line,
                                      first,
                                      reinterpret_cast<float*>(sum.data()),
                                      static_cast<int>(sum.size()));
}

void fill_phasors(span<gr_complex> phasors, double cycles, double step)
{
    using namespace loops;
    HWY_DYNAMIC_DISPATCH(fill_turns)(phasors, cycles, step);
}

void mix(span<const gr_complex> signal,
         gr_complex dc,
         span<const gr_complex> phasors,
         span<gr_complex> mixed)
{
    using namespace loops;
    assert(signal.size() >= mixed.size() && phasors.size() >= mixed.size());
    HWY_DYNAMIC_DISPATCH(mix_signal)(signal.data(), dc, phasors.data(), mixed);
}

void add_powers(span<const gr_complex> signal, span<float> sum)
{
    using namespace loops;
    assert(signal.size() >= sum.size());
    HWY_DYNAMIC_DISPATCH(sum_powers)(signal.data(), sum);
}

void copy_usable(span<const gr_complex> signal, span<gr_complex> copy)
{
    using namespace loops;
    assert(signal.size() >= copy.size());
    HWY_DYNAMIC_DISPATCH(filter_usable)(parts_of(signal),
                                        {reinterpret_cast<float*>(copy.data()), 2 * copy.size()});
}

void scale_and_limit(span<gr_complex> signal, float gain, float peak)
{
    using namespace loops;
    HWY_DYNAMIC_DISPATCH(limit_signal)(signal, gain, peak);
}

void bound_llrs(span<float> llrs, float gain, float limit)
{
    using namespace loops;
    HWY_DYNAMIC_DISPATCH(limit_llrs)(llrs, gain, limit);
}

void fill_llrs(span<const std::uint8_t> bits, float size, span<float> llrs)
{
    using namespace loops;
    assert(llrs.size() >= bits.size());
    HWY_DYNAMIC_DISPATCH(sign_llrs)(bits.data(), bits.size(), size, llrs.data());
}

void interleave(const planar& rows, span<float> values)
{
    using namespace loops;
    assert(values.size() == rows.rows() * rows.length());
    HWY_DYNAMIC_DISPATCH(interleave_rows)(rows, values.data());
}

} // namespace gr::mimo
#endif
