// SPDX-License-Identifier: GPL-3.0-or-later
#include "conditioning/conditioner.h"

#include "sync/whitening.h"

namespace gr::mimo::conditioning {
namespace {

// Surveys cost a few hundredths of the time that a frame takes, and a third of that on noise.
constexpr int idle_interval = conditioner::window;
constexpr int busy_interval = 4 * conditioner::window;
constexpr int stretch = conditioner::stretch;
//! A stretch of noise keeps its power within this share, at four standard deviations.
constexpr double calm_share = 0.12;
constexpr int most_skipped = 15;
//! A weak interferer shows only between bursts, so the excision outlasts it by so many surveys.
constexpr int excision_memory = 16;
//! The floor of the noise may rise so many times at each survey, as when the gain is raised.
constexpr double floor_rise = 1.05;
//! Between bursts a direction that stands this far out of the noise is whitened for the search.
constexpr double strong_direction = 4;
//! A whitening is kept while it leaves less than this of a direction, and this of power.
constexpr double harmless_direction = 2;
constexpr double harmless_power = 1e3;

//! The covariance of the quietest quarter of the last stretch, which is the least likely to hold
//! the start of a burst.
small_matrix background(const sample_buffer& buffer)
{
    constexpr int count = stretch / 4;
    raw_scratch<gr_complex> centred(static_cast<std::size_t>(count) * buffer.streams());
    small_matrix quietest;
    for (std::int64_t first = buffer.end() - stretch; first < buffer.end(); first += count) {
        for (int antenna = 0; antenna < buffer.streams(); ++antenna) {
            subtract_mean(buffer.read(antenna, first, count),
                          span<gr_complex>(centred).subspan(std::size_t{count} * antenna, count));
        }
        const small_matrix own = sync::scatter_of(centred, buffer.streams()) / double{count};
        quietest =
            quietest.size() == 0 || own.trace().real() < quietest.trace().real() ? own : quietest;
    }
    return quietest;
}

//! Makes a `stage` end at the sample `first`. One that was off starts as a copy of its `input`.
sample_buffer&
rewind(std::optional<sample_buffer>& stage, const sample_buffer& input, std::int64_t first)
{
    if (!stage) {
        stage = input;
    }
    stage->truncate(std::clamp(first, stage->begin(), stage->end()));
    return *stage;
}

} // namespace

conditioner::conditioner(int antennas,
                         std::int64_t lead,
                         const sync::burst_shape& shape,
                         bool active)
    : d_raw(antennas, lead + window),
      d_active(active),
      d_exciser(antennas, shape)
{
}

void conditioner::append(span<const span<const gr_complex>> samples)
{
    d_raw.append(samples);
    catch_up();
}

void conditioner::finish(std::int64_t silence)
{
    d_exciser.end_at(std::max<std::int64_t>(d_raw.end(), 1));
    d_raw.append_zeros(silence + d_misalignment.longest() + exciser::size);
    catch_up();
}

void conditioner::catch_up()
{
    if (const std::int64_t end = d_raw.end() - d_misalignment.longest();
        d_aligned && end > d_aligned->end()) {
        d_misalignment.undo(d_raw, end, *d_aligned);
    }
    if (d_cleaned) {
        d_exciser.apply(aligned(), *d_cleaned);
    }
    // Pieces of one size make the result independent of how the samples arrive.
    constexpr int piece = 32;
    while (d_whitened && d_whitened->end() + piece <= samples().end()) {
        const std::int64_t end = d_whitened->end() + piece;
        sync::append_whitened(
            d_whitening, samples(), end - wrap(static_cast<int>(end % piece), piece), *d_whitened);
    }
}

void conditioner::release(std::int64_t first)
{
    // The excision reaches back a stretch, and a new alignment may move the end back by two more.
    first = std::min(first, samples().end() - window) - 3 * std::int64_t{exciser::size};
    d_raw.release(first);
    for (auto* stage : {&d_aligned, &d_cleaned, &d_whitened}) {
        if (*stage) {
            (*stage)->release(first);
        }
    }
}

void conditioner::redo(std::int64_t first)
{
    first = std::max<std::int64_t>(first, 0);
    if (d_aligned || d_misalignment.any()) {
        rewind(d_aligned, d_raw, first);
    }
    std::optional<sample_buffer> cleaned = std::exchange(d_cleaned, {});
    d_whitened.reset();
    catch_up();
    if (d_excising > 0) {
        first = std::min(first, std::max<std::int64_t>(aligned().end() - exciser::hop, 0));
        d_exciser.begin(aligned(), rewind(cleaned, aligned(), first - first % exciser::hop));
        d_cleaned = std::move(cleaned);
    }
    if (!d_whitening.empty()) {
        d_whitened = samples().slice(samples().begin(), samples().begin());
    }
    catch_up();
    d_calm_power = 0;
}

int conditioner::realign(const misalignment& more)
{
    const auto lags = span<int>(d_misalignment.lags).subspan(0, d_raw.streams());
    std::transform(lags.begin(), lags.end(), more.lags.begin(), lags.begin(), std::plus<>());
    const int common = *std::min_element(lags.begin(), lags.end());
    for (int& lag : lags) {
        lag = std::min(lag - common, aligner::longest_lag);
    }
    d_misalignment.mirrored ^= more.mirrored;
    d_whitening.clear();
    d_findings.lags.assign(lags.begin(), d_misalignment.longest() > 0 ? lags.end() : lags.begin());
    d_findings.mirrored = d_misalignment.mirrored;
    return common;
}

bool conditioner::is_calm(bool idle)
{
    const double power = mean_power(d_raw, d_raw.end() - stretch, stretch);
    if (std::isfinite(power)) {
        d_findings.quietest = d_findings.loudest > 0 ? std::min(d_findings.quietest, power) : power;
        d_findings.loudest = std::max(d_findings.loudest, power);
    }
    if (idle && std::abs(power - d_calm_power) < calm_share * d_calm_power &&
        d_skipped++ < most_skipped) {
        return true;
    }
    d_calm_power = idle ? power : 0;
    d_skipped = 0;
    return false;
}

bool conditioner::review_excision(bool idle)
{
    const bool was_on = d_excising > 0;
    d_excising =
        d_exciser.is_needed(aligned(), idle) ? excision_memory : std::max(d_excising - 1, 0);
    return was_on != (d_excising > 0);
}

bool conditioner::review_direction()
{
    const small_matrix covariance = background(samples());
    if (!(sync::directionality(covariance) > strong_direction)) {
        return !std::exchange(d_whitening, {}).empty();
    }
    if (!d_whitening.empty()) {
        const small_matrix present = to_matrix(d_whitening, d_raw.streams(), d_raw.streams());
        const small_matrix left = times(times(present, covariance), present.adjoint());
        if (sync::directionality(left) < harmless_direction &&
            left.diagonal().real().maxCoeff() < harmless_power) {
            return false;
        }
    }
    d_whitening = sync::whitening_for(covariance);
    return true;
}

bool conditioner::survey(bool idle, const std::function<void()>& before_rewriting)
{
    d_due += idle ? idle_interval : busy_interval;
    if (is_calm(idle) || !d_active) {
        return false;
    }
    const bool switched = review_excision(idle);
    if (switched) { // the direction is judged on what the excision leaves
        before_rewriting();
        redo(samples().end() - window);
    }
    const bool turned = idle && d_raw.streams() > 1 && review_direction();
    note_interference(); // only here, where the chunking makes no difference
    return switched || turned;
}

void conditioner::note_interference()
{
    d_findings.directional = !d_whitening.empty();
    d_findings.removed = d_cleaned ? d_exciser.removed_power() : 0;
    const double left = d_cleaned ? background(*d_cleaned).diagonal().real().mean() : 0;
    d_findings.floor =
        d_findings.floor > 0 && left > 0 ? std::min(floor_rise * d_findings.floor, left) : left;
    d_findings.tones.clear();
    d_findings.neighbour.reset();
    d_findings.strongest.reset();
    for (const auto& band : d_cleaned ? d_exciser.bands() : std::vector<exciser::band>()) {
        const std::pair edges{band.low, band.high};
        d_findings.strongest = d_findings.strongest.value_or(edges);
        if (band.is_tone) {
            d_findings.tones.push_back(band.centre);
        } else {
            d_findings.neighbour = d_findings.neighbour.value_or(edges);
        }
    }
}

} // namespace gr::mimo::conditioning
