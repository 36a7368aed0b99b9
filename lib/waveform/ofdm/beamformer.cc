// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mimo/ofdm/beamformer.h>

#include "coding/modes.h"
#include "detection/beams.h"
#include "support/maths.h"

#include <map>

namespace gr::mimo {

double precoder::mean_power(span<const int> bins) const
{
    double sum = 0;
    for (const int bin : bins) {
        for (int pair = 0; pair < tx * streams; ++pair) {
            sum += std::norm(std::complex<double>(at(bin, pair / streams, pair % streams)));
        }
    }
    return sum / static_cast<double>(bins.size());
}

namespace ofdm {
namespace {

//! Beams that keep less of their gain need more SNR than the open loop, which has more diversity.
constexpr double least_kept_gain = 0.5;
//! Samples for which a report serves if nothing tells how fast the channel changes.
constexpr double usual_life = 32768;
//! Feedback is lost once the latest is so many times older than the next was expected to be.
constexpr double overdue = 3;
//! So many carriers stand for the band when reports are compared.
constexpr std::size_t compared_carriers = 13;
constexpr std::size_t most_reports = 24;

//! The carriers [rx, tx] of a reported channel, with unit mean power.
scratch<small_matrix> carriers_of(const ofdm_waveform& link, span<const gr_complex> channel)
{
    const int size = link.channel_shape()[0];
    const int tx = link.burst().tx;
    const std::size_t pairs = channel.size() / size;
    const auto rx = static_cast<int>(pairs / tx);
    require(rx >= 1 && rx <= max_antennas &&
                channel.size() == static_cast<std::size_t>(size) * rx * tx,
            "the channel has ",
            channel.size(),
            " values, and must be [FFT bin = ",
            size,
            ", rx, tx = ",
            tx,
            "]");
    scratch<small_matrix> carriers;
    double power = 0;
    for (const int bin : link.bins()) {
        carriers.push_back(to_matrix(channel.subspan(wrap(bin, size) * pairs, pairs), rx, tx));
        power += carriers.back().squaredNorm() / static_cast<double>(link.bins().size());
    }
    require(std::isfinite(power), "the channel holds NaN or infinity");
    require(power > 0, "the channel is zero on every subcarrier in use");
    for (small_matrix& carrier : carriers) {
        carrier /= std::sqrt(power);
    }
    return carriers;
}

precoder precoder_of(const ofdm_waveform& link, span<const small_matrix> carriers, int streams)
{
    const std::vector<int>& bins = link.bins();
    const int size = link.channel_shape()[0];
    const int tx = link.burst().tx;
    const auto most =
        static_cast<int>(std::min<Eigen::Index>({tx, carriers[0].rows(), most_streams}));
    require(streams >= 1 && streams <= most,
            "streams=",
            streams,
            " must be from 1 to ",
            most,
            ", the antennas at the channel's smaller end");
    // Beams undo the paths' delays. Their mean is put back, so that the receiver finds what the
    // beams deliver where it has placed the paths.
    std::complex<double> step;
    for (std::size_t k = 1; k < bins.size(); ++k) {
        step += carriers[k].cwiseProduct(carriers[k - 1].conjugate()).sum();
    }
    const scratch<small_matrix> beams = find_beams(carriers, streams);
    const std::size_t pairs = static_cast<std::size_t>(tx) * streams;
    precoder weights{size, tx, streams, std::vector<gr_complex>(size * pairs)};
    for (std::size_t k = 0; k < bins.size(); ++k) {
        from_matrix(beams[k] * std::polar(1.0, bins[k] * std::arg(step)),
                    span<gr_complex>(weights.values).subspan(wrap(bins[k], size) * pairs, pairs));
    }
    return weights;
}

} // namespace

precoder beamformer(const ofdm_waveform& link, span<const gr_complex> channel, int streams)
{
    return precoder_of(link, carriers_of(link, channel), streams);
}

void check_precoder(const ofdm_waveform& link, const precoder& weights)
{
    link.precoded_length(1); // which only a link with the right code has
    const int size = link.channel_shape()[0];
    const int tx = link.burst().tx;
    require(weights.fft_size == size && weights.tx == tx && weights.streams >= 1 &&
                weights.streams <= tx &&
                weights.values.size() == static_cast<std::size_t>(size) * tx * weights.streams,
            "the precoder has the shape (",
            weights.fft_size,
            ", ",
            weights.tx,
            ", ",
            weights.streams,
            "), and must be [FFT bin = ",
            size,
            ", tx = ",
            tx,
            ", stream]");
    const double power = weights.mean_power(link.bins());
    require(std::isfinite(power), "the precoder holds NaN or infinity");
    require(power > 1e-60, "the precoder is zero on every subcarrier in use");
}

struct beam_feedback::history {
    struct report {
        double sent;
        std::vector<small_matrix> beams; //!< of one stream, on the carriers that are compared
        double kept_gain = 1;            //!< by those beams, on the latest channel
    };

    //! Drops the report that lies closest to its neighbours, for its age.
    void thin_out()
    {
        const auto gap = [&](std::size_t i) {
            return (reports[i + 1].sent - reports[i - 1].sent) /
                   (reports.back().sent - reports[i].sent);
        };
        std::size_t closest = 1;
        for (std::size_t i = 2; i + 1 < reports.size(); ++i) {
            closest = gap(i) < gap(closest) ? i : closest;
        }
        reports.erase(reports.begin() + static_cast<std::ptrdiff_t>(closest));
    }

    bool serves(double age) const
    {
        if (reports.empty() || age > (reports.size() == 1 ? usual_life : patience)) {
            return false;
        }
        // Between two lags, and beyond the last, the logarithm of the gain falls as the lag's
        // square.
        double lag = 0;
        double loss = 0;
        for (auto each = reports.rbegin() + 1; each != reports.rend() && lag < age; ++each) {
            lag = reports.back().sent - each->sent;
            loss = std::max(loss,
                            -std::log(std::max(each->kept_gain, 1e-3)) *
                                std::pow(std::min(age / lag, 1.0), 2));
        }
        return (lag > 0 ? loss * std::pow(std::max(age / lag, 1.0), 2) : 0) <
               -std::log(least_kept_gain);
    }

    ofdm_waveform link;
    std::vector<report> reports{}; //!< the oldest first
    std::vector<small_matrix> latest{};
    double patience = 0;
    std::map<int, precoder::sptr> made{}; //!< from the latest, by their streams
};

beam_feedback::beam_feedback(const ofdm_waveform& link) : d_history(new history{link}) {}

beam_feedback::~beam_feedback() = default;

void beam_feedback::forget()
{
    d_history->reports.clear();
}

void beam_feedback::hear(span<const gr_complex> channel, double sent, double now)
{
    history& own = *d_history;
    if (!own.reports.empty() && sent < own.reports.back().sent) {
        return;
    }
    // If the channel is refused, no report is left, and the loop opens.
    std::vector<history::report> reports = std::exchange(own.reports, {});
    const scratch<small_matrix> carriers = carriers_of(own.link, channel);
    own.latest.assign(carriers.begin(), carriers.end());
    own.made.clear();
    if (!reports.empty() && reports.back().sent == sent) {
        reports.pop_back();
    }
    scratch<small_matrix> compared;
    double open_loop = 0;
    for (std::size_t index = 0; index < compared_carriers; ++index) {
        compared.push_back(carriers[(2 * index + 1) * carriers.size() / (2 * compared_carriers)]);
        open_loop += compared.back().squaredNorm() / own.link.burst().tx;
    }
    const scratch<small_matrix> beams = find_beams(compared, 1);
    const double gain = beam_power(compared, beams) - open_loop + 1e-30;
    for (history::report& each : reports) {
        each.kept_gain = (beam_power(compared, each.beams) - open_loop) / gain;
    }
    own.patience =
        std::max(overdue * (now - (reports.empty() ? sent : reports.back().sent)), usual_life);
    reports.push_back({sent, {beams.begin(), beams.end()}});
    own.reports = std::move(reports);
    if (own.reports.size() > most_reports) {
        own.thin_out();
    }
}

precoder::sptr beam_feedback::precoder_for(int streams, double now)
{
    history& own = *d_history;
    if (own.reports.empty() || streams < 1 || streams >= own.link.burst().tx ||
        streams > own.latest[0].rows() || !own.serves(now - own.reports.back().sent)) {
        return nullptr;
    }
    precoder::sptr& weights = own.made[streams];
    if (!weights) {
        weights = std::make_shared<precoder>(precoder_of(own.link, own.latest, streams));
    }
    return weights;
}

} // namespace ofdm
} // namespace gr::mimo
