// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier/training.h"
#include "link/frame_decoder.h"
#include "sync/drift_loop.h"

namespace gr::mimo::carrier {

//! The matched filter and the loops between a burst's samples and a link's symbol_decoder.
class front_end : public frame_decoder, private symbol_source
{
public:
    front_end(std::shared_ptr<const pulse> shape, std::shared_ptr<symbol_decoder> decoder);

    sync::preamble preamble() const override { return d_pulse->preamble(); }
    std::int64_t header_span() const override;
    frame_status open(const sample_buffer& buffer, const sync::burst& found) override;
    bool advance(const sample_buffer& buffer,
                 std::int64_t limit,
                 const channel_listener& listener) override;
    std::int64_t position() const override;
    std::int64_t end() const override;
    frame close() override;

private:
    struct chain {
        gr_complex dc;
        float gain = 1;
        double signal = 0; //!< sums over symbols, before the gain
        double noise = 0;
    };

    std::int64_t available() const override;
    void read(std::int64_t first, int count, std::vector<gr_complex>& symbols) override;
    span<const gr_complex> preamble_channel() const override { return d_preamble_channel; }
    double noise_variance() const override { return d_noise; }
    void follow(span<const known_stretch> stretches, bool certain) override;
    void report(span<const gr_complex> channel, std::int64_t symbol) override;

    //! The centre of a symbol, in received samples.
    double time(double symbol) const;
    void filter(std::int64_t first, int count, span<gr_complex> symbols); // [rx, time]
    //! Fits the preamble's channel by least squares, and gives the energy left on each antenna.
    void fit_training(span<double> residuals);
    //! `timing` and `frequency` are the loops as they were when the stretch was read.
    void measure(const known_stretch& known,
                 bool certain,
                 const sync::drift_loop& timing,
                 double frequency);
    std::vector<gr_complex> equalised() const;
    void acquire(const sync::burst& found);

    std::shared_ptr<const pulse> d_pulse;
    std::shared_ptr<symbol_decoder> d_decoder;
    training d_training;

    const sample_buffer* d_buffer = nullptr;
    std::int64_t d_limit = 0;
    const channel_listener* d_listener = nullptr;
    double d_origin = 0; //!< the start of the frame, between samples
    std::vector<chain> d_chains;
    std::vector<gr_complex> d_preamble_channel;
    double d_noise = 0;
    sync::drift_loop d_phase;
    sync::drift_loop d_timing;
    std::int64_t d_oldest = 0;
    std::int64_t d_wanted = 0;
    std::int64_t d_read = 0; //!< symbols so far
    channel_report d_channel;
    //! The last symbols that were followed, [rx, time], and their channel.
    std::vector<gr_complex> d_shown;
    std::vector<gr_complex> d_shown_channel;
};

} // namespace gr::mimo::carrier
