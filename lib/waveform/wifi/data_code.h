// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/scratch.h"
#include "waveform/wifi/burst_format.h"

#include <memory>

namespace gr::mimo::wifi {

//! The code of a data field, between its scrambled bits and the coded bits that are sent.
class data_code
{
public:
    using stretch = std::pair<std::size_t, std::size_t>; //!< of bits, from the first to the end

    static std::unique_ptr<data_code> of(const burst_format& format);
    virtual ~data_code() = default;

    //! Fills `coded` as far as `bits` determine it, and returns how far that is.
    virtual std::size_t encode(span<const std::uint8_t> bits, span<std::uint8_t> coded) const = 0;
    //! Decides the payload's `bits`, as far as the `llrs` reach.
    virtual void decode(span<const float> llrs, span<std::uint8_t> bits) = 0;
    //! What the code adds to the LLRs of the last decode(), which has given these `bits`. Outside
    //! the `doubts`, those are certain.
    virtual void extrinsic(span<const std::uint8_t> bits,
                           span<const stretch> doubts,
                           span<float> llrs) const = 0;
};

} // namespace gr::mimo::wifi
