// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "conditioning/band_stop.h"
#include "conditioning/tone_canceller.h"
#include "support/fft.h"
#include "sync/preamble.h"

#include <gnuradio/mimo/link/survey.h>

namespace gr::mimo::conditioning {

//! Holds a stream's samples, without the interference that lasts from burst to burst.
//!
//! Now and then it surveys the latest samples. Tones and a neighbour are then removed, and the
//! burst search gets a copy in which interference from some direction is white. With none of
//! those the samples pass untouched. The result does not depend on how they are chunked.
class conditioner
{
public:
    //! The samples that a survey judges, and that it may clean afterwards.
    static constexpr int window = 1024;

    //! `lead` zeros precede sample 0. Unless it is `active`, it only measures the power.
    conditioner(int antennas, std::int64_t lead, const sync::preamble& link, bool active);

    const sample_buffer& samples() const { return d_filtered ? *d_filtered : d_buffer; }
    const sample_buffer& search_samples() const { return d_whitened ? *d_whitened : samples(); }

    //! How many samples append() takes before the next survey().
    std::int64_t room() const { return d_due - d_buffer.end(); }
    void append(span<const span<const gr_complex>> samples); // [rx][time]
    void append_zeros(std::int64_t count);
    //! Call it when room() is zero. The stream is `idle` if no burst is known in the last window.
    //! Returns true if samples have changed: those of that window, and any of search_samples().
    bool survey(bool idle);
    void release(std::int64_t first);

    const air_survey& findings() const { return d_findings; }
    //! The power per antenna of the tones and the neighbour that it removes.
    double removed_power() const { return d_removed; }

private:
    void measure_spectrum();
    //! True if an idle window has the power of the last one that was surveyed, which found nothing
    //! new.
    bool unchanged(bool idle);
    bool find_tone(bool idle);
    bool review_band(bool idle);
    bool review_direction();
    void catch_up();
    double measure_removed() const;

    sample_buffer d_buffer; //!< without the tones
    std::optional<sample_buffer> d_filtered;
    std::optional<sample_buffer> d_whitened;
    double d_edge;
    bool d_own_lines;
    bool d_active;
    double d_calm_energy = 0; //!< of that window, or zero
    int d_skipped = 0;
    //! The bins of weak lines during a frame, at the last survey and at this one.
    std::array<scratch<int>, 2> d_suspects;
    tone_canceller d_tones;
    band_stop d_stop;
    scratch<gr_complex> d_whitening;
    std::int64_t d_due = window;
    double d_removed = 0; //!< at the last survey
    air_survey d_findings;
    std::vector<gr_complex> d_taper;
    std::vector<float> d_powers; //!< [FFT bin], which sum to the power of a sample
    forward_fft d_forward;
};

} // namespace gr::mimo::conditioning
