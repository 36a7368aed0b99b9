// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blind/channel_search.h"
#include "blind/codeword.h"

#include <deque>

namespace gr::mimo::blind {

//! The blind receiver of one codeword: cheap attempts first, and a search only if they fail.
class turbo_receiver
{
public:
    turbo_receiver(codec_config config, const codeword_map& map);

    const decoded& decode(span<const gr_complex> received, int rx, const decode_hints& hints);

private:
    struct block {
        block(const constellation& points, const codec_config& config)
            : estimator(points, config.tx, config.marker),
              search(estimator, points, config.tx, config.marker)
        {
        }

        block_estimator estimator;
        channel_search search;
        channel_fit fit;
        double tried = 0;            //!< the highest likelihood of any fit that the decoder has had
        std::optional<double> noise; //!< if it is known, on the estimator's scale
    };

    small_matrix hinted(span<const gr_complex> channels, std::size_t index) const;
    void start();
    bool hopeless() const;
    bool search();
    void look_further(int round);
    void take_fits(bool labelled);
    void label_fits();
    bool iterate(int most_iterations, bool thorough);
    bool decode_once(float limit);
    bool run_published();
    int width_for(const block& own, bool thorough) const;
    void conclude(bool ok);

    codec_config d_config;
    const codeword_map& d_map;
    bcjr_decoder d_decoder;
    std::deque<block> d_blocks;

    int d_rx = 0;
    decode_hints d_hints;
    unknowns d_free;
    std::vector<planar> d_llrs;
    std::vector<planar> d_priors;
    std::vector<float> d_coded;
    std::vector<float> d_extrinsic;
    std::vector<float> d_posteriors;
    std::vector<std::uint8_t> d_input;
    decoded d_result;
};

} // namespace gr::mimo::blind
