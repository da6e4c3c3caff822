//! The quantities that measurements report. Tallies, points, tables and figures know them from here.

use serde::{Deserialize, Serialize};

/// The two kinds of job that measure a link.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum JobKind {
    /// Data is sent, and its errors are measured.
    #[default]
    Ber,
    /// No data is sent: rates follow from the channel.
    Rate,
}

/// How a quantity is shown.
pub struct About {
    /// The name of its field in a point, and of its column in a table.
    pub name: &'static str,
    /// The title of an axis.
    pub title: &'static str,
    /// Whether it spans decades.
    pub is_logarithmic: bool,
    /// The one kind of job that has it, unless both do.
    pub only_in: Option<JobKind>,
}

macro_rules! quantities {
    ($($variant:ident $name:literal $title:literal $is_logarithmic:literal $($kind:ident)?,)*) => {
        /// Something that is measured at a point.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub enum Quantity {
            $(#[serde(rename = $name)] $variant,)*
        }

        impl Quantity {
            /// Every quantity.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// How it is shown.
            pub fn about(self) -> About {
                match self {
                    $(Self::$variant => About {
                        name: $name,
                        title: $title,
                        is_logarithmic: $is_logarithmic,
                        only_in: None$(.or(Some(JobKind::$kind)))?,
                    },)*
                }
            }
        }
    };
}

quantities! {
    Ber "ber" "Bit error rate" true Ber,
    Fer "fer" "Frame error rate" true Ber,
    Bits "bits" "Bits sent" true Ber,
    BitErrors "bit_errors" "Bit errors" true Ber,
    FrameErrors "frame_errors" "Frame errors" true Ber,
    Rate "rate" "Spectral efficiency (bit/s/Hz)" false Rate,
    UserRate "user_rate" "Spectral efficiency of one user (bit/s/Hz)" false Rate,
    Outage "outage" "Outage probability" true Rate,
    MeanRank "mean_rank" "Mean rank" false Rate,
    Sgcs "sgcs" "SGCS" false Rate,
    Sgcs1 "sgcs_1" "SGCS of layer 1" false Rate,
    Sgcs2 "sgcs_2" "SGCS of layer 2" false Rate,
    Sgcs3 "sgcs_3" "SGCS of layer 3" false Rate,
    Sgcs4 "sgcs_4" "SGCS of layer 4" false Rate,
    IndexError "index_error" "Index error probability" true,
    FeedbackBits "feedback_bits" "Feedback bits" false,
}

impl Quantity {
    /// The SGCS of each layer.
    pub const LAYER_SGCS: [Self; 4] = [Self::Sgcs1, Self::Sgcs2, Self::Sgcs3, Self::Sgcs4];

    /// The quantity that the field `name` is, or is an end of the interval of.
    pub fn of_field(name: &str) -> Option<Self> {
        let name = name.strip_suffix("_low").or(name.strip_suffix("_high")).unwrap_or(name);
        Self::ALL.iter().copied().find(|quantity| quantity.about().name == name)
    }
}
