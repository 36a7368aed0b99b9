// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/link/precoder.h>
#include <gnuradio/mimo/ofdm/ofdm_waveform.h>

namespace gr::mimo::ofdm {

//! The precoder for so many `streams` on a `channel` [FFT bin, rx, tx], as a frame reports it. It
//! is smooth in frequency. Throws std::invalid_argument for a channel that is unusable.
MIMO_API precoder beamformer(const ofdm_waveform& link,
                             span<const gr_complex> channel,
                             int streams);

//! Throws std::invalid_argument, with the reason, unless the link can send through these `weights`.
MIMO_API void check_precoder(const ofdm_waveform& link, const precoder& weights);

//! The channels that a receiver has reported, and whether the latest still serves.
//!
//! It is told no Doppler shift. It sees how much of their gain the beams of earlier reports keep on
//! the latest channel, and expects the same of the latest beams at the same age. Times are in
//! samples, on any one clock.
class MIMO_API beam_feedback
{
public:
    explicit beam_feedback(const ofdm_waveform& link);
    ~beam_feedback();
    beam_feedback(const beam_feedback&) = delete;
    beam_feedback& operator=(const beam_feedback&) = delete;

    //! Takes the `channel` that a frame met, which was `sent` at that time. If it is unusable, all
    //! reports are forgotten, and std::invalid_argument tells why.
    void hear(span<const gr_complex> channel, double sent, double now);
    void forget();
    //! For a frame that is sent `now`. Null if the feedback is stale or overdue, or if beams gain
    //! nothing with so many `streams`.
    precoder::sptr precoder_for(int streams, double now);

private:
    struct history;
    std::unique_ptr<history> d_history;
};

} // namespace gr::mimo::ofdm
