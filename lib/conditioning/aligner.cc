// SPDX-License-Identifier: GPL-3.0-or-later
#include "conditioning/aligner.h"

namespace gr::mimo::conditioning {
namespace {

//! Samples from one look to the next while all is well.
constexpr std::int64_t resting_samples = 1 << 15;
constexpr std::int64_t resting_preambles = 100; //!< if that is longer
//! An antenna that has become late spoils the fit of its preamble. Above this SNR it hardly has,
//! and the rest grows up to so many times as long.
constexpr double clear_snr = 10;
constexpr int longest_rest = 8;
//! After so many looks in a row that change nothing, an antenna is dead or weak, and it rests too.
constexpr int most_looks = 8;
//! From an SNR of 0 dB up, one antenna times a burst to within the delay spread.
constexpr double clear_strength = 0.5;
//! A header measures the SNR to half a decibel. One antenna of eight that is out of line costs more
//! than this from an SNR of 7 dB up.
constexpr double clear_gain_db = 2;

} // namespace

void misalignment::undo(const sample_buffer& samples,
                        std::int64_t end,
                        sample_buffer& aligned) const
{
    const std::int64_t first = aligned.end();
    aligned.append_zeros(end - first);
    for (int antenna = 0; antenna < samples.streams(); ++antenna) {
        const auto own = samples.read(antenna, first + lags[antenna], end - first);
        const float sign = mirrored[antenna] ? -1 : 1;
        std::transform(own.begin(),
                       own.end(),
                       aligned.write(antenna, first, end - first).begin(),
                       [=](gr_complex x) { return gr_complex(x.real(), sign * x.imag()); });
    }
}

std::int64_t aligner::part::earliest() const
{
    std::int64_t first = std::numeric_limits<std::int64_t>::max();
    for (int antenna = 0; antenna < max_antennas; ++antenna) {
        first = antennas[antenna] ? std::min(first, starts[antenna]) : first;
    }
    return first;
}

aligner::part aligner::sight(const sample_buffer& samples, std::int64_t start)
{
    part seen;
    for (int antenna = 0; antenna < samples.streams(); ++antenna) {
        const auto found =
            d_search->find_near(samples, {&antenna, 1}, start, start + d_span, clear_strength);
        if (found) {
            seen.antennas[antenna] = true;
            seen.mirrored[antenna] = found->mirrored;
            seen.starts[antenna] = found->start;
        }
    }
    return seen;
}

void aligner::pair(part& seen) const
{
    const auto latest = [&](const auto& is_wanted) {
        return std::find_if(d_parts.rbegin(), d_parts.rend(), is_wanted);
    };
    const auto own =
        latest([&](const part& each) { return (each.antennas & seen.antennas).any(); });
    const auto other = latest([&](const part& each) {
        if ((each.antennas & seen.antennas).any() || (each.sequence && seen.sequence)) {
            return (each.antennas & seen.antennas).none() && each.sequence == seen.sequence;
        }
        // A header of several streams may need more antennas than a part has. It then belongs to
        // the nearer burst.
        return own == d_parts.rend() ||
               seen.earliest() - each.earliest() < each.earliest() - own->earliest();
    });
    if (other != d_parts.rend()) {
        seen.antennas |= other->antennas;
        seen.mirrored |= other->mirrored;
        for (int antenna = 0; antenna < max_antennas; ++antenna) {
            seen.starts[antenna] += other->starts[antenna];
        }
    }
}

misalignment aligner::disagreement(const part& seen) const
{
    misalignment found;
    for (int antenna = 0; antenna < max_antennas; ++antenna) {
        const std::int64_t lag =
            seen.antennas[antenna] ? seen.starts[antenna] - seen.earliest() : 0;
        // Echoes explain a shorter one.
        found.lags[antenna] = lag > d_search->shape().delay_spread ? static_cast<int>(lag) : 0;
    }
    // If all are mirrored, so may the transmitter be, and each burst is turned round by itself.
    found.mirrored = seen.mirrored == seen.antennas ? 0 : seen.mirrored;
    return found;
}

void aligner::expire(std::int64_t start)
{
    const auto stale = [&](const part& each) { return start - each.earliest() > longest_lag; };
    d_parts.erase(std::remove_if(d_parts.begin(), d_parts.end(), stale), d_parts.end());
}

void aligner::inspect(const sample_buffer& samples, const sync::burst& found)
{
    expire(found.start);
    if (!found.certain || found.start < d_next) {
        return;
    }
    d_start = found.start;
    d_next = d_start + 1;
    d_paired = false;
    part seen = sight(samples, d_start);
    const bool whole = static_cast<int>(seen.antennas.count()) == samples.streams();
    const auto others_are_silent = [&] { // an antenna that has merely faded is not late
        sync::burst fitted = found;
        d_search->fit(samples, fitted);
        return static_cast<int>((seen.antennas | fitted.dead).count()) == samples.streams();
    };
    if (!whole && seen.antennas.any() && !disagreement(seen).any() && others_are_silent()) {
        if (const auto own = d_read(samples, d_start, d_start + d_span)) {
            seen.sequence = own->sequence;
        }
        const part alone = seen;
        pair(seen);
        d_paired = seen.antennas != alone.antennas;
        d_parts.push_back(alone);
    }
    d_proposal = disagreement(seen);
    d_earliest = seen.antennas.any() ? seen.earliest() : d_start;
    d_in_line = whole && !d_proposal.any();
    if (d_in_line || ++d_looks >= most_looks) {
        d_looks = 0;
        d_next = d_start + rest_length();
    }
}

void aligner::note(const sync::burst& fitted)
{
    const auto is_clear = [](const sync::chain_level& own) {
        return own.signal > clear_snr * own.noise;
    };
    if (d_in_line && fitted.certain &&
        std::all_of(fitted.chains.begin(), fitted.chains.end(), is_clear)) {
        d_next = std::min(fitted.start + rest_length(), d_start + longest_rest * rest_length());
    }
}

std::int64_t aligner::rest_length() const
{
    return std::max(resting_samples, resting_preambles * d_search->shape().length);
}

void aligner::forget()
{
    d_parts.clear();
    d_proposal = {};
    d_next = d_looks > 0 ? d_start : d_next;
}

std::optional<std::int64_t> aligner::awaited() const
{
    return d_proposal.any() ? std::optional(d_earliest + d_proposal.longest() + d_span)
                            : std::nullopt;
}

misalignment aligner::verdict(const sample_buffer& samples)
{
    const misalignment proposal = std::exchange(d_proposal, {});
    if (!proposal.any()) {
        return {};
    }
    const std::int64_t first = d_earliest - d_span;
    sample_buffer aligned = samples.slice(first, std::max(first, samples.begin()));
    proposal.undo(samples, d_earliest + d_span, aligned);
    const auto with = d_read(aligned, d_earliest, aligned.end());
    const auto without = d_read(samples, d_start, d_start + d_span);
    // An antenna that was silent did no harm, and may add little.
    const double least_gain_db = d_paired ? -clear_gain_db / 2 : clear_gain_db;
    if (!with || (without && with->snr_db < without->snr_db + least_gain_db)) {
        return {};
    }
    d_parts.clear();
    d_looks = 0;
    d_next = d_start + d_search->shape().length;
    return proposal;
}

std::optional<std::int64_t> aligner::position() const
{
    if (d_parts.empty() && !d_proposal.any()) {
        return std::nullopt;
    }
    return std::min(d_earliest, d_parts.empty() ? d_earliest : d_parts[0].earliest()) - d_span;
}

} // namespace gr::mimo::conditioning
