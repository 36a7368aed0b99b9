// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "conditioning/aligner.h"
#include "conditioning/exciser.h"

#include <gnuradio/mimo/link/survey.h>

namespace gr::mimo::conditioning {

//! Holds a stream's samples, without what would leak or hide a preamble.
//!
//! They pass up to three stages, each of which is on only while it is needed. The antennas are
//! aligned. What is strong and narrow is excised. The burst search gets a copy in which
//! interference from some direction is white. The result does not depend on how the samples are
//! chunked.
class conditioner
{
public:
    //! The samples that a survey judges, and that it may clean afterwards.
    static constexpr int window = exciser::size;
    //! The power and the direction are judged on the last of them, which fit between most bursts.
    static constexpr int stretch = 1024;

    //! `lead` zeros precede sample 0. Unless it is `active`, it only measures the power.
    conditioner(int antennas, std::int64_t lead, const sync::burst_shape& shape, bool active);

    const sample_buffer& samples() const { return d_cleaned ? *d_cleaned : aligned(); }
    const sample_buffer& search_samples() const { return d_whitened ? *d_whitened : samples(); }

    //! How many samples append() takes before the next survey().
    std::int64_t room() const { return d_due - d_raw.end(); }
    void append(span<const span<const gr_complex>> samples); // [rx][time]
    //! Ends the stream, so that samples() holds all of it and then `silence` zeros.
    void finish(std::int64_t silence);
    void release(std::int64_t first);

    //! Call it when room() is zero. The air is `idle` if no burst is known in the last stretch of
    //! samples(). Returns true if the stages have changed, and redo() must follow. It calls
    //! `before_rewriting` if it is about to change any samples itself.
    bool survey(bool idle, const std::function<void()>& before_rewriting);
    //! Takes in what the aligned antennas still differ by, and redo() must follow. Returns how many
    //! samples later the bursts now lie.
    int realign(const misalignment& more);
    //! Passes the samples from `first` on through the stages again.
    void redo(std::int64_t first);

    const air_survey& findings() const { return d_findings; }
    //! The samples before the excision, or null if that is off.
    const sample_buffer* unexcised() const { return d_cleaned ? &aligned() : nullptr; }

private:
    const sample_buffer& aligned() const { return d_aligned ? *d_aligned : d_raw; }
    //! Notes the power of the last samples. True if an idle window has that of the last one that
    //! was surveyed, which changed nothing.
    bool is_calm(bool idle);
    bool review_excision(bool idle);
    bool review_direction();
    void note_interference();
    void catch_up();

    sample_buffer d_raw;
    std::optional<sample_buffer> d_aligned;
    std::optional<sample_buffer> d_cleaned;
    std::optional<sample_buffer> d_whitened;
    bool d_active;
    misalignment d_misalignment;
    exciser d_exciser;
    int d_excising = 0; //!< the surveys for which it stays on without finding anything
    scratch<gr_complex> d_whitening;
    std::int64_t d_due = window;
    double d_calm_power = 0;
    int d_skipped = 0;
    air_survey d_findings;
};

} // namespace gr::mimo::conditioning
