// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/mimo/coding/framing.h>
#include <gnuradio/mimo/link/attempt.h>
#include <gnuradio/mimo/link/estimator.h>

#include <bitset>
#include <cmath>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace gr::mimo {

//! The gain from transmitted to received samples, as a receiver estimated it.
struct channel_report {
    std::int64_t sample = 0; //!< when it holds
    std::vector<int> shape;  //!< ends in [rx, tx]
    std::vector<gr_complex> values;
    std::optional<int> sequence = std::nullopt; //!< of its frame, if the header held
};

//! A radio's time. One double cannot hold both the date and a sample's place.
struct device_time {
    std::int64_t seconds = 0;
    double fraction = 0;

    device_time plus(double interval) const
    {
        const double whole = std::floor(fraction + interval);
        return {seconds + static_cast<std::int64_t>(whole), fraction + interval - whole};
    }
};

//! What an OFDM link may change from frame to frame.
struct frame_mode {
    int streams = 1; //!< one uses the space-time code
    std::string constellation = "qpsk";
    std::string code_rate = "1/2";
    int training_interval = 0; //!< data symbols between training symbols, or zero for no training
};

//! What a frame of format 2 or 3 shows of its channel.
struct channel_quality {
    std::vector<double> stream_snr_db; //!< after a linear MMSE filter, over all carriers
    double condition_number = 1;       //!< the median over the carriers
    frame_mode best_mode;              //!< the fastest that it would have carried
    //! The spread of the Doppler shifts, as the largest of Jakes fading, in cycles per sample.
    std::optional<double> doppler = std::nullopt;
};

//! What each stream's symbols carry. The default is that of a header.
struct symbol_load {
    int bits = 2;
    double code_rate = 0.25;
    bool ldpc = false;
};

//! The likely cause of a loss.
enum class loss_cause : std::uint8_t {
    weak,
    rank,
    distortion,
    clipping,
    echoes,
    interference,
    unsteady,
    underrun,
    overflow,
    cut_short,
    overload,
    mismatch,
    version,
    estimator,
    unsupported,
};

MIMO_API const char* cause_name(loss_cause cause);
//! What the receiver saw and what to do about it, in a sentence or two.
MIMO_API const char* remedy_for(loss_cause cause);

using stat_value =
    std::variant<bool, std::int64_t, double, std::string, device_time, std::vector<double>>;
using stat_list = std::vector<std::pair<const char*, stat_value>>;

//! One of the frames that share a burst.
struct subframe {
    std::vector<std::uint8_t> payload;
    bool ok = false;
};

//! A frame that a receiver detected, whether or not it decoded.
struct frame {
    frame_status status = frame_status::bad_header;
    std::vector<std::uint8_t> payload; //!< trustworthy only if the status is ok
    std::optional<int> sequence;       //!< set if the header held
    std::int64_t start = 0;            //!< first sample of the preamble
    std::int64_t length = 0;           //!< samples from there that the receiver used
    std::optional<device_time> time;   //!< of `start`, if the stream has time stamps
    long overflows = 0;                //!< gaps in the stream so far
    double snr_db = 0;
    double cfo = 0;      //!< cycles per sample
    double sro_ppm = 0;  //!< how much faster the receiver's clock runs
    double clipping = 0; //!< share of I and Q values that sit at a limit
    channel_report channel;
    int streams = 1;
    std::vector<gr_complex> symbols;    //!< [stream, time]: some equalised ones, for a display
    std::map<std::string, long> counts; //!< what else a link reports
    std::optional<frame_mode> mode;     //!< from a header of format 2 or 3
    std::optional<channel_quality> quality;
    std::vector<std::uint8_t> raw_bits;    //!< the detector's first decisions on the coded payload
    std::string error;                     //!< the reason for the status receiver_error
    bool mirrored = false;                 //!< I and Q were swapped
    std::optional<double> interference_db; //!< over the noise, if some was found and removed
    std::optional<double> effort;          //!< the share of it that a backlog left, if not all
    std::optional<double> evm_db;          //!< the error vector magnitude of `symbols`
    std::optional<loss_cause> cause;       //!< set unless the status is ok
    long skipped = 0;                      //!< bursts that a backlog has cost so far
    symbol_load load;                      //!< of the payload, if the header held
    //! The dearest that it needed, or if it failed, the last that was made.
    mimo::attempt attempt = mimo::attempt::first_pass;
    int gain_steps = 0;                                         //!< that the attempt found
    std::optional<std::pair<double, double>> interference_band; //!< as air_survey::strongest
    std::vector<int> lags;                                      //!< as air_survey has them
    std::bitset<max_antennas> mirrored_antennas{};              //!< likewise
    std::bitset<max_antennas> dead_antennas{}; //!< which heard none of it, or were left out
    //! In the place of `sequence`, if a header without one held: a digest of that header.
    std::optional<int> header_digest;
    stat_list details; //!< further entries of its stats
    //! Of an aggregate, until the receiver makes a frame of each. The status is ok if all are.
    std::vector<subframe> subframes;
    //! Its payload has passed a precoder. `channel` still is that of the antennas.
    bool precoded = false;
    //! With keep_grid. Of a frame with over 262,144 cells it may hold only a part.
    std::optional<decoded_grid> grid;

    bool has_header() const { return sequence || header_digest; }
};

//! The entries of the receiver's "stats" for a frame.
MIMO_API stat_list frame_stats(const frame& result);

} // namespace gr::mimo
