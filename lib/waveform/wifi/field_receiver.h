// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/external_estimator.h"
#include "estimation/hbkf/grid_tracker.h"
#include "waveform/ofdm/radio_model.h"
#include "waveform/ofdm/window_placer.h"
#include "waveform/wifi/data_decoder.h"

namespace gr::mimo::wifi {

//! Receives the fields that one training field serves: the legacy one's, or those of the streams.
//!
//! The first round holds the channel that the training gave, and follows the pilots' phase. To
//! the loop this class is the estimator, and its later rounds are HBKF's or a user's.
class field_receiver : private estimator
{
public:
    //! `kind` sets the carriers.
    field_receiver(const burst_config& config, standard kind);

    //! Starts a burst from its training field, by least squares. Its FFT should read about `shift`
    //! samples later than usual.
    void train(const sample_buffer& buffer,
               const sync::burst& found,
               const burst_format& format,
               int shift);
    //! What it has chosen for that.
    int shift() const { return d_shift; }
    //! Lets the tracker improve on least squares, unless it has. Any data need that.
    void smooth_training();

    //! Makes so many `symbols` of a field the open ones, after the training. The arguments last
    //! while they are.
    void read(const sample_buffer& buffer, data_field& field, int lead, int symbols);
    //! The LLRs of those, as rows along their cells.
    const planar& detect();
    //! Decodes them, into the frames, the attempt and the symbols of `result`.
    void decode(const decoding_options& options, frame& result);
    //! Fills in the channel, and the measures of the signal.
    void measure(frame& result) const;

private:
    std::optional<schedule> prepare(attempt kind, int trial, const schedule& usual) override;
    void estimate(beliefs& state) override;

    //! Demodulates the training, and gives it a channel by least squares.
    void read_training(const sample_buffer& buffer, standard kind);
    //! Gives the open symbols the channel of the training.
    void hold_channel();
    //! Gives them one that the detector's decisions carry along, for a burst that outlasts that.
    void track_forwards();
    void measure_noise();
    //! The channel in the middle of its open symbols.
    channel_report report(const beliefs& source) const;

    ofdm::demodulator d_demodulator;
    ofdm::radio_model d_model;
    ofdm::window_placer d_placer;
    hbkf::grid_tracker d_tracker;
    beliefs d_state;

    beliefs d_trained;                //!< the training field
    ofdm::demodulator::loops d_loops; //!< after it
    bool d_smoothed = false;
    int d_shift = 0;
    int d_late = 0; //!< what that has beyond the shift of the paths

    const sample_buffer* d_samples = nullptr;
    data_field* d_field = nullptr;
    const data_decoder* d_code = nullptr;
    std::optional<external_estimator> d_external;
    scratch<double> d_noises; //!< of the chains, once the data are known
};

} // namespace gr::mimo::wifi
