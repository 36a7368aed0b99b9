// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/frame_decoder.h"
#include "receiver/front_end.h"
#include "waveform/single_carrier/equalizer.h"
#include "waveform/single_carrier/gain_track.h"
#include "waveform/single_carrier/known_symbols.h"
#include "waveform/single_carrier/training.h"

#include <gnuradio/mimo/carrier/symbols.h>

namespace gr::mimo::carrier {

inline span<const gr_complex>
row(span<const gr_complex> values, std::size_t index, std::size_t length)
{
    return values.subspan(index * length, length);
}

//! The matched filter and the loops between a burst's samples and its symbols.
class demodulator : public symbol_source
{
public:
    explicit demodulator(const pulse& link_pulse);

    //! Lets it read `buffer` up to the sample `limit`. `listener`, if not null, hears the reports.
    void attach(const sample_buffer& buffer, std::int64_t limit, const channel_listener* listener);
    //! Starts a frame, from its preamble.
    void acquire(const sync::burst& found, const decoding_options& options);

    //! The centre of a symbol, in received samples.
    double time(double symbol) const;
    //! The earliest sample that it may still read.
    std::int64_t position() const;
    //! Fills in what the frame has shown of the signal and the channel.
    void measure(frame& result) const;

    std::int64_t available() const override;
    void read(std::int64_t first, int count, std::vector<gr_complex>& symbols) override;
    span<const gr_complex> preamble_channel() const override { return d_preamble_channel; }
    double noise_variance() const override { return d_noise; }
    void follow(span<const known_stretch> stretches, bool certain) override;
    void report(span<const gr_complex> channel, std::int64_t symbol) override;
    const decoding_options& options() const override { return *d_options; }
    void announce(int symbol_bits) override { d_symbol_bits = symbol_bits; }
    void confirm(std::int64_t first, span<const gr_complex> symbols) override;
    std::vector<gr_complex> estimate(std::int64_t first,
                                     span<const gr_complex> means,
                                     span<const float> variances,
                                     int iteration) override;

private:
    void filter(std::int64_t first, int count, span<gr_complex> symbols); // [rx, time]
    //! Fits the preamble's channel by least squares, and gives the energy left on each antenna.
    void fit_training(span<double> residuals);
    //! Whether the preamble repeats far better than a flat channel fits it.
    bool is_dispersed(const sync::burst& found, span<const double> residuals) const;
    //! Fits the equalizer to the known symbols before `end`, and to the preamble if it is near.
    void train_equalizer(std::int64_t end);
    bool keeps_symbols() const
    {
        return d_options->estimator || d_options->keep_grid || d_equalizer.active();
    }
    //! The symbols from `first` on, with these `means` and `variances` [tx, time], after the known
    //! ones before them.
    grid grid_of(std::int64_t first, span<const gr_complex> means, span<const float> variances);
    void keep(const known_stretch& known);
    //! Scales the chains by the noise that the fit leaves on each.
    void balance(span<const double> residuals);
    //! `timing` and `frequency` are the loops as they were when the stretch was read.
    void measure_drift(const known_stretch& known,
                       bool certain,
                       const sync::drift_loop& timing,
                       double frequency);
    std::vector<gr_complex> equalised() const;

    const pulse& d_pulse;
    training d_training;
    antenna_samples d_preamble;
    equalizer d_equalizer;
    double d_sample_noise = 0; //!< over the signal, as the preamble's repeats show it
    const decoding_options* d_options = nullptr;
    const sample_buffer* d_buffer = nullptr;
    std::int64_t d_limit = 0;
    const channel_listener* d_listener = nullptr;

    double d_origin = 0; //!< the start of the frame, between samples
    front_end d_front;
    std::vector<gr_complex> d_preamble_channel;
    double d_noise = 0;
    bool d_unsteady = false;
    gain_track d_gains; //!< which is empty unless the burst is unsteady
    int d_symbol_bits = 0;
    std::vector<gr_complex> d_last_channel; //!< as the link reported it
    known_symbols d_known;
    std::optional<decoded_grid> d_kept;
    std::int64_t d_kept_end = 0; //!< the symbol after its last
    std::int64_t d_oldest = 0;
    std::int64_t d_read = 0; //!< symbols so far
    channel_report d_channel;
    //! The last symbols that were followed, [rx, time], and their channel.
    std::vector<gr_complex> d_shown;
    std::vector<gr_complex> d_shown_channel;
    planar d_shown_sent; //!< complex [tx], or no rows if they are not certain
};

} // namespace gr::mimo::carrier
