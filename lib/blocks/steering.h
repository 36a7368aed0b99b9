// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/ofdm/beamformer.h>

#include <pmt/pmt.h>

#include <deque>
#include <mutex>

namespace gr::mimo {

//! Chooses the precoder of each frame that a transmitter sends: the user's if there is one, or else
//! one from a receiver's feedback. Any thread may call it. Times are in samples.
//!
//! What it cannot use it refuses with std::invalid_argument.
class steering
{
public:
    explicit steering(const waveform::sptr& link);

    //! From a message: complex values [FFT bin, tx, stream], alone or in a PDU. Null for PMT_NIL
    //! and for an empty vector.
    precoder::sptr read_precoder(const pmt::pmt_t& message) const;
    void set_precoder(precoder::sptr weights);
    void set_beamforming(bool on);
    //! Takes a message of a receiver's "csi". One that no receiver has stamped holds for `now`.
    void hear(const pmt::pmt_t& message, double now);

    //! For the frame with this `sequence` number, which begins `now`. Null for the open loop.
    precoder::sptr begin_frame(int sequence, int streams, double now);

private:
    const ofdm::ofdm_waveform& ofdm_link() const;

    waveform::sptr d_link;
    std::mutex d_mutex;
    precoder::sptr d_given;
    bool d_beamforming = true;
    std::optional<ofdm::beam_feedback> d_feedback;
    std::deque<std::pair<int, double>> d_sent; //!< sequence numbers and times, the latest first
};

} // namespace gr::mimo
