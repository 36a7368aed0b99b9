// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mimo/link/frame.h>

#include <memory>

namespace gr::mimo {

class frame_decoder;
class frame_modulator;
namespace sync {
class burst_search;
}

//! The samples of one frame on each transmit antenna.
using antenna_samples = std::vector<std::vector<gr_complex>>;

//! Settings that the bursts of every link have.
struct burst_config {
    int tx = 2;
    int rx = 2;
    double amplitude = 0.2; //!< RMS of each transmit antenna
    int pad_before = 0;     //!< zeros before each burst
    int pad_after = 80;     //!< zeros after it, which push its tail through filters downstream
};

//! How a link puts frames on the air. The transmitter and receiver blocks take any waveform.
class MIMO_API waveform
{
public:
    using sptr = std::shared_ptr<const waveform>;

    //! No I or Q value, and no magnitude, exceeds this.
    static constexpr float peak = 0.79F;

    explicit waveform(const burst_config& config);
    virtual ~waveform() = default;

    const burst_config& burst() const { return d_burst; }
    //! Samples that a payload of this size occupies, padding included.
    std::int64_t burst_length(int payload_bytes) const;

    virtual int largest_payload() const { return max_payload_bytes; }
    //! Of the channels that its receiver reports.
    virtual std::vector<int> channel_shape() const { return {d_burst.rx, d_burst.tx}; }

    virtual std::unique_ptr<frame_modulator> make_modulator() const = 0;
    virtual std::unique_ptr<frame_decoder> make_decoder() const = 0;
    //! For so many `antennas`, which may be fewer than the link has.
    virtual std::unique_ptr<sync::burst_search> make_search(int antennas) const = 0;

protected:
    virtual std::int64_t frame_length(int payload_bytes) const = 0;

private:
    burst_config d_burst;
};

} // namespace gr::mimo
