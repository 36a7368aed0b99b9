// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/repetition_search.h"

namespace gr::mimo::wifi {

//! Finds a burst by the repetition of its short training field, and times it by the long one.
class training_search : public sync::repetition_search
{
public:
    explicit training_search(int rx);

    sync::burst_shape shape() const override;
    std::optional<sync::burst> match(const sample_buffer& buffer,
                                     const sync::repetition& peak) override;
    void fit(const sample_buffer& buffer, sync::burst& found) const override;

private:
    //! How well the long training field fits, at its best place.
    struct likeness {
        double mean; //!< over the antennas, of the share of their power that it explains
        bool likely; //!< on some antenna
        bool certain;
        int lag; //!< of the earliest strong path
    };

    //! `mixed` is [antenna, time], each of unit power or silent.
    static likeness compare(span<const gr_complex> mixed, bool mirrored);
};

} // namespace gr::mimo::wifi
