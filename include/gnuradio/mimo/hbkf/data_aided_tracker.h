// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/coding/constellation.h>
#include <gnuradio/mimo/coding/space_time_code.h>
#include <gnuradio/mimo/hbkf/tracker.h>

namespace gr::mimo::hbkf {

//! Space-time codewords that share one channel: Y = H X + N on every carrier of the tracker.
struct codewords {
    int rx = 1;
    span<const gr_complex> received; //!< [codeword, carrier, slot, rx]
    span<const gr_complex> known;    //!< [codeword, carrier, symbol]: pilots, and zero for data
};

//! What the symbols are, given the channel estimate. See constellation for the soft convention.
struct detection {
    std::vector<gr_complex> matched;  //!< [codeword, carrier, symbol]
    std::vector<float> gains;         //!< [codeword, carrier]
    std::vector<soft_symbol> symbols; //!< [codeword, carrier, symbol]; pilots as given
};

//! Joint channel tracking and detection (D-HBKF): detected data serve as further pilots.
//!
//! The published method decides hard, and anew in each EM iteration. The default decides soft,
//! and counts the estimate's variance as noise. `noise_variance` is that of one received value.
class MIMO_API data_aided_tracker
{
public:
    data_aided_tracker(const tracker_config& config, int tx);
    ~data_aided_tracker();

    const space_time_code& code() const;

    //! Updates the channel from pilots and data. The first block must hold pilots.
    const estimate& update(const codewords& block, const constellation& points, double elapsed = 1);
    //! Detects with the present estimate, which must exist. Valid until the next call.
    const detection& detect(const codewords& block, const constellation& points);
    //! Forgets the channel and all that was learned.
    void reset();

    //! All that it has learned, for restore() on a tracker of the same configuration.
    std::vector<double> save() const;
    void restore(span<const double> saved);

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::mimo::hbkf
