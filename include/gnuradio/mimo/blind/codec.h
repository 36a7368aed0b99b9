// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/mimo/api.h>
#include <gnuradio/mimo/link/attempt.h>
#include <gnuradio/mimo/link/estimator.h>
#include <gnuradio/mimo/span.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace gr::mimo::blind {

struct codec_config {
    int tx = 4;
    std::string constellation = "16qam";
    int block_length = 256; //!< symbols per stream, the marker included
    int blocks = 1;         //!< that one codeword spans, each with its own channel
    bool marker = true;     //!< open each block with tx orthogonal symbols

    // These concern the receiver alone.
    std::string method = "default"; //!< or "published"
    double effort = 1;              //!< scales the search for a frame that fails; 0 for none
    double drift = 0;               //!< typical carrier offset of a stream, in cycles per symbol
};

//! The rounds of search at an effort of one. The marker keeps EM near the right peak of the
//! likelihood. Without it most of the work is in finding that peak.
constexpr int search_rounds(bool marker)
{
    return marker ? 6 : 40;
}

//! What a caller knows beyond the samples. Channels are [block, rx, tx], or empty.
struct decode_hints {
    std::optional<double> noise_variance;
    span<const gr_complex> channel; //!< the true channel: this gives the known-channel receiver
    span<const gr_complex> guess;   //!< an earlier estimate to try first
    //! The true channel, used only to order ICA's streams as the paper does.
    span<const gr_complex> oracle_order;
    bool search = true;            //!< if the first attempt fails
    std::optional<int> iterations; //!< runs exactly this many from the first start, then stops
    //! At most a fifth above the noise variance. Like that, it spares a search that must fail.
    std::optional<double> noise_guess;
    //! Takes the place of ICA and EM. From the symbols' means and variances [tx, time] over all
    //! blocks, and the iteration, it gives the channel [time, rx, tx], or [rx, tx] for all times.
    std::function<std::vector<gr_complex>(span<const gr_complex>, span<const float>, int)>
        estimator{};
    bool data_aided = true; //!< ask it again in each iteration
    bool keep_bits = false; //!< fill raw_bits
    //! Makes the decoder's LLRs, unless it is null. EM keeps its own search.
    const payload_detector* detector = nullptr;
};

struct decoded {
    std::vector<std::uint8_t> bits;
    bool ok = false;
    std::vector<gr_complex> channel; //!< [block, rx, tx], in the middle of each block's data
    std::vector<float> drift;        //!< [block, tx], in cycles per symbol
    std::vector<gr_complex> symbols; //!< [block, tx, time]: as sent if ok, else posterior means
    double noise_variance = 0;
    int iterations = 0;    //!< of the decoder
    bool hopeless = false; //!< it failed, and the noise rules out that any search would help
    std::vector<std::uint8_t> raw_bits; //!< the detector's first decisions on the coded bits
    mimo::attempt attempt = mimo::attempt::first_pass; //!< the last that was made
};

//! A code for spatial multiplexing, and its blind receiver.
//!
//! Detector, BCJR decoder and EM iterate until the checksum holds, so that the code trains the
//! channel estimate. Silence, NaN or a singular channel give a failed frame in bounded time.
class MIMO_API codec
{
public:
    explicit codec(const codec_config& config);
    ~codec();

    const codec_config& config() const { return d_config; }
    int payload_bits() const;

    std::vector<gr_complex> encode(span<const std::uint8_t> bits) const; // [block, tx, time]
    void encode(span<const std::uint8_t> bits, span<gr_complex> symbols) const;
    //! `received` is [block, rx, time]. The result is valid until the next call.
    const decoded& decode(span<const gr_complex> received, int rx, const decode_hints& hints = {});

private:
    codec_config d_config;
    std::unique_ptr<class codeword_map> d_map;
    std::unique_ptr<class turbo_receiver> d_receiver;
};

} // namespace gr::mimo::blind
