// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/external_estimator.h"
#include "estimation/hbkf/grid_tracker.h"
#include "receiver/frame_decoder.h"
#include "waveform/ofdm/frame_demodulator.h"
#include "waveform/ofdm/radio_model.h"
#include "waveform/ofdm/window_placer.h"

namespace gr::mimo::ofdm {

//! What the decoders of all OFDM formats have in common.
class format_decoder : public frame_decoder
{
public:
    explicit format_decoder(const layout& frame_layout);

    std::int64_t header_span() const final { return d_layout.header_span(); }
    std::int64_t position() const final;

protected:
    //! Starts a frame, whose phase and timing count from the symbol `origin`.
    void begin(const sync::burst& found, const decoding_options& options, double origin);
    //! Starts the tracker and the noise's model from the grid, whose symbols are all open and
    //! known.
    void train_tracker(hbkf::training kind);
    //! Checks the FFT window now and then, by the channel [FFT bin, pair] that `response` gives.
    //! True if it has moved, and the grid with it.
    template <typename Response>
    bool keep_window_in_place(const Response& response)
    {
        if ((d_symbol - d_placed) * d_layout.symbol_length() < window_placer::interval) {
            return false;
        }
        d_placed = d_symbol;
        return move_window(d_placer.correction(response()));
    }
    bool move_window(int samples);
    //! The samples by which the window and the timing loop may delay the end of a frame.
    int end_margin() const
    {
        constexpr int clock_drift = 32;
        return d_layout.config().cyclic_prefix + clock_drift;
    }
    //! The channel of an open symbol.
    channel_report report(std::size_t symbol) const;
    //! Hands out the frame, with what its symbols so far have shown of the signal.
    frame take_result();

    const layout& d_layout;
    frame_demodulator d_demodulator;
    radio_model d_model;
    window_placer d_placer;
    noise_meter d_meter;
    hbkf::grid_tracker d_tracker;
    std::optional<external_estimator> d_external;
    const decoding_options* d_options = nullptr;

    beliefs d_state;
    frame_header d_header;
    frame d_result;
    int d_symbol = 0; //!< the next one

private:
    int d_placed = 0; //!< the symbol at which the window was last checked
};

} // namespace gr::mimo::ofdm
