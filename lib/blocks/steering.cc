// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/steering.h"

#include "blocks/pdu_metadata.h"
#include "support/require.h"

namespace gr::mimo {
namespace {

//! Feedback on an older frame is not recognised.
constexpr std::size_t remembered_frames = 4096;

span<const gr_complex> complex_values(const pmt::pmt_t& message)
{
    const pmt::pmt_t vector = pmt::is_pair(message) ? pmt::cdr(message) : message;
    require(pmt::is_c32vector(vector), "it is not a vector or a PDU of complex values");
    std::size_t count = 0;
    const gr_complex* first = pmt::c32vector_elements(vector, count);
    return {first, count};
}

} // namespace

steering::steering(const waveform::sptr& link) : d_link(link) {}

const ofdm::ofdm_waveform& steering::ofdm_link() const
{
    const auto* link = dynamic_cast<const ofdm::ofdm_waveform*>(d_link.get());
    require(link != nullptr, "a precoder needs an OfdmLink with code='ldpc'");
    return *link;
}

precoder::sptr steering::read_precoder(const pmt::pmt_t& message) const
{
    const auto values = pmt::is_null(message) ? span<const gr_complex>() : complex_values(message);
    if (values.empty()) {
        return nullptr;
    }
    const int size = ofdm_link().channel_shape()[0];
    const int tx = d_link->burst().tx;
    const std::size_t each = static_cast<std::size_t>(size) * tx;
    require(values.size() % each == 0,
            "the precoder has ",
            values.size(),
            " values, and must be [FFT bin = ",
            size,
            ", tx = ",
            tx,
            ", stream]");
    const precoder weights{
        size, tx, static_cast<int>(values.size() / each), {values.begin(), values.end()}};
    ofdm::check_precoder(ofdm_link(), weights);
    return std::make_shared<precoder>(weights);
}

void steering::set_precoder(precoder::sptr weights)
{
    if (weights) {
        ofdm::check_precoder(ofdm_link(), *weights);
    }
    const std::scoped_lock lock(d_mutex);
    d_given = std::move(weights);
}

void steering::set_beamforming(bool on)
{
    const std::scoped_lock lock(d_mutex);
    d_beamforming = on;
}

void steering::hear(const pmt::pmt_t& message, double now)
{
    const std::scoped_lock lock(d_mutex);
    if (!d_feedback) {
        ofdm_link().precoded_length(1); // which only a link with the right code has
        d_feedback.emplace(ofdm_link());
    }
    const span<const gr_complex> channel = complex_values(message);
    const pmt::pmt_t metadata = pmt::is_pair(message) ? pmt::car(message) : pmt::PMT_NIL;
    const pmt::pmt_t sequence = metadata_entry(metadata, "sequence");
    if (pmt::is_integer(sequence)) {
        const auto is_it = [number = pmt::to_long(sequence)](auto frame) {
            return frame.first == number;
        };
        if (const auto frame = std::find_if(d_sent.begin(), d_sent.end(), is_it);
            frame != d_sent.end()) {
            d_feedback->hear(channel, frame->second, now);
        }
    } else if (pmt::is_null(metadata_entry(metadata, "start"))) { // else its header has failed
        d_feedback->hear(channel, now, now);
    }
}

precoder::sptr steering::begin_frame(int sequence, int streams, double now)
{
    const std::scoped_lock lock(d_mutex);
    d_sent.emplace_front(sequence, now);
    d_sent.resize(std::min(d_sent.size(), remembered_frames));
    if (!d_beamforming) {
        return nullptr;
    }
    if (d_given) {
        return d_given->streams == streams ? d_given : nullptr;
    }
    return d_feedback ? d_feedback->precoder_for(streams, now) : nullptr;
}

} // namespace gr::mimo
