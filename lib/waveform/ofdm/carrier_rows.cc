// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/ofdm/carrier_rows.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "waveform/ofdm/carrier_rows.cc"
#include <hwy/foreach_target.h>

#include "support/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mimo::ofdm::carriers::HWY_NAMESPACE {

using namespace lanes_of::HWY_NAMESPACE;

void fill_ramp(const std::int32_t* bins, double cycles, double step, planar& ramp)
{
    const phase_line line(cycles, step);
    const planar_target turns = ramp.target();
    for (std::size_t k = 0, count = ramp.length(); k < count; k += lanes) {
        store(line.at(hn::LoadU(integer_tag(), bins + k)), turns, 0, k);
    }
}

float pick_carriers(span<const gr_complex> spectrum,
                    span<const std::int32_t> bins,
                    std::size_t negative,
                    const planar& ramp,
                    float gain,
                    planar_target values)
{
    const planar_view turns = ramp.view();
    vec energy = splat(0.0F);
    const auto pick_run = [&](std::size_t first, std::size_t end) HWY_ATTR {
        const gr_complex* run = &spectrum[bins[first] & (spectrum.size() - 1)];
        const auto pick = [&](std::size_t k) HWY_ATTR {
            const cvec value = product(load(run + (k - first)), load(turns, 0, k)) * splat(gain);
            store(value, values, 0, k);
            return norm(value);
        };
        std::size_t k = first;
        for (; k + lanes <= end; k += lanes) {
            energy += pick(k);
        }
        if (k < end) { // the last vector overlaps the one before it
            energy += hn::IfThenZeroElse(hn::FirstN(tag(), k + lanes - end), pick(end - lanes));
        }
    };
    pick_run(0, negative);
    pick_run(negative, ramp.length());
    return total(energy);
}

void turn_rows(const planar& ramp, planar& values, std::size_t first)
{
    const planar_view turns = ramp.view();
    const planar_target rows = values.target(first);
    const std::size_t signals = values.rows() / 2;
    for (std::size_t k = 0, count = ramp.length(); k < count; k += lanes) {
        const cvec turn = load(turns, 0, k);
        const mask inside = hn::FirstN(tag(), count - k);
        for (std::size_t signal = 0; signal < signals; ++signal) {
            const cvec own = load(rows, signal, k);
            const cvec turned = product(own, turn);
            store({hn::IfThenElse(inside, turned.re, own.re),
                   hn::IfThenElse(inside, turned.im, own.im)},
                  rows,
                  signal,
                  k);
        }
    }
}

void sum_moments(const planar& values, const std::int32_t* bins, bin_moments& moments)
{
    cvec sums[3] = {complex_zero(), complex_zero(), complex_zero()};
    for (std::size_t k = 0; k < values.length(); k += lanes) {
        const vec bin = hn::ConvertTo(tag(), hn::LoadU(integer_tag(), bins + k));
        cvec term = keep_if(hn::FirstN(tag(), values.length() - k), load(values, 0, k));
        for (cvec& sum : sums) {
            sum = sum + term;
            term = term * bin;
        }
    }
    for (std::size_t power = 0; power < moments.size(); ++power) {
        moments[power] += total(sums[power]);
    }
}

} // namespace gr::mimo::ofdm::carriers::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mimo::ofdm {
namespace carriers {

HWY_EXPORT(fill_ramp);
HWY_EXPORT(pick_carriers);
HWY_EXPORT(turn_rows);
HWY_EXPORT(sum_moments);

} // namespace carriers

carrier_rows::carrier_rows(span<const int> bins)
    : d_bins(bins.begin(), bins.end()),
      d_negative(std::count_if(bins.begin(), bins.end(), [](int bin) { return bin < 0; }))
{
    d_bins.resize(bins.size() + widest_vector);
    d_ramp.reset(2, bins.size());
}

void carrier_rows::set_ramp(double cycles, double step)
{
    using namespace carriers;
    HWY_DYNAMIC_DISPATCH(fill_ramp)(d_bins.data(), cycles, step, d_ramp);
}

float carrier_rows::pick(span<const gr_complex> spectrum,
                         float gain,
                         planar& values,
                         std::size_t signal,
                         std::size_t first) const
{
    using namespace carriers;
    return HWY_DYNAMIC_DISPATCH(pick_carriers)(spectrum,
                                               d_bins,
                                               d_negative,
                                               d_ramp,
                                               gain,
                                               {values.row(2 * signal) + first, values.stride()});
}

void carrier_rows::apply_ramp(planar& values, std::size_t first) const
{
    using namespace carriers;
    HWY_DYNAMIC_DISPATCH(turn_rows)(d_ramp, values, first);
}

void carrier_rows::add_moments(const planar& values, std::size_t lowest, bin_moments& sums) const
{
    using namespace carriers;
    HWY_DYNAMIC_DISPATCH(sum_moments)(values, &d_bins[lowest], sums);
}

} // namespace gr::mimo::ofdm
#endif
