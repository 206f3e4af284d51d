//! The CRCs of the RevEng catalogue, by name.

use std::sync::OnceLock;

use crc::{Algorithm, Crc, Table};

use crate::source::did_you_mean;

type Compute = Box<dyn Fn(&[u8]) -> u128 + Send + Sync + std::panic::RefUnwindSafe>;

pub(crate) struct Checksum {
    /// The `crc` crate's name for it, which has `_` for the catalogue's `-` and `/`.
    constant: &'static str,
    pub(crate) width: usize,
    build: fn() -> Compute,
    /// Its tables are built when it is first used.
    built: OnceLock<Compute>,
}

/// The integer that a CRC is computed in.
trait Register: crc::Width {
    fn build(algorithm: &'static Algorithm<Self>) -> Compute;
}

macro_rules! registers {
    ($($register:ty)*) => {$(
        impl Register for $register {
            fn build(algorithm: &'static Algorithm<Self>) -> Compute {
                let crc = Crc::<Self, Table<16>>::new(algorithm);
                Box::new(move |bytes| crc.checksum(bytes).into())
            }
        }
    )*};
}

registers!(u8 u16 u32 u64 u128);

macro_rules! catalogue {
    ($($constant:ident)*) => {
        static CATALOGUE: [Checksum; [$(stringify!($constant)),*].len()] = [$(Checksum {
            constant: stringify!($constant),
            width: crc::$constant.width as usize,
            build: || Register::build(&crc::$constant),
            built: OnceLock::new(),
        }),*];
    };
}

catalogue! {
    CRC_3_GSM CRC_3_ROHC CRC_4_G_704 CRC_4_INTERLAKEN CRC_5_EPC_C1G2 CRC_5_G_704 CRC_5_USB
    CRC_6_CDMA2000_A CRC_6_CDMA2000_B CRC_6_DARC CRC_6_G_704 CRC_6_GSM CRC_7_MMC CRC_7_ROHC
    CRC_7_UMTS CRC_8_AUTOSAR CRC_8_BLUETOOTH CRC_8_CDMA2000 CRC_8_DARC CRC_8_DVB_S2 CRC_8_GSM_A
    CRC_8_GSM_B CRC_8_HITAG CRC_8_I_432_1 CRC_8_I_CODE CRC_8_LTE CRC_8_MAXIM_DOW CRC_8_MIFARE_MAD
    CRC_8_NRSC_5 CRC_8_OPENSAFETY CRC_8_ROHC CRC_8_SAE_J1850 CRC_8_SMBUS CRC_8_TECH_3250 CRC_8_WCDMA
    CRC_10_ATM CRC_10_CDMA2000 CRC_10_GSM CRC_11_FLEXRAY CRC_11_UMTS CRC_12_CDMA2000 CRC_12_DECT
    CRC_12_GSM CRC_12_UMTS CRC_13_BBC CRC_14_DARC CRC_14_GSM CRC_15_CAN CRC_15_MPT1327 CRC_16_ARC
    CRC_16_CDMA2000 CRC_16_CMS CRC_16_DDS_110 CRC_16_DECT_R CRC_16_DECT_X CRC_16_DNP CRC_16_EN_13757
    CRC_16_GENIBUS CRC_16_GSM CRC_16_IBM_3740 CRC_16_IBM_SDLC CRC_16_ISO_IEC_14443_3_A CRC_16_KERMIT
    CRC_16_LJ1200 CRC_16_M17 CRC_16_MAXIM_DOW CRC_16_MCRF4XX CRC_16_MODBUS CRC_16_NRSC_5
    CRC_16_OPENSAFETY_A CRC_16_OPENSAFETY_B CRC_16_PROFIBUS CRC_16_RIELLO CRC_16_SPI_FUJITSU
    CRC_16_T10_DIF CRC_16_TELEDISK CRC_16_TMS37157 CRC_16_UMTS CRC_16_USB CRC_16_XMODEM
    CRC_17_CAN_FD CRC_21_CAN_FD CRC_24_BLE CRC_24_FLEXRAY_A CRC_24_FLEXRAY_B CRC_24_INTERLAKEN
    CRC_24_LTE_A CRC_24_LTE_B CRC_24_OPENPGP CRC_24_OS_9 CRC_30_CDMA CRC_31_PHILIPS CRC_32_AIXM
    CRC_32_AUTOSAR CRC_32_BASE91_D CRC_32_BZIP2 CRC_32_CD_ROM_EDC CRC_32_CKSUM CRC_32_ISCSI
    CRC_32_ISO_HDLC CRC_32_JAMCRC CRC_32_MEF CRC_32_MPEG_2 CRC_32_XFER CRC_40_GSM CRC_64_ECMA_182
    CRC_64_GO_ISO CRC_64_MS CRC_64_NVME CRC_64_REDIS CRC_64_WE CRC_64_XZ CRC_82_DARC
}

/// Names that protocols' documents use, and the catalogue's own for the same CRC.
const BETTER_KNOWN_AS: [(&str, &str); 7] = [
    ("CRC_16_CCITT_FALSE", "CRC-16/IBM-3740"),
    (
        "CRC_16_CCITT",
        "CRC-16/KERMIT, CRC-16/XMODEM or CRC-16/IBM-3740",
    ),
    ("CRC_16_X_25", "CRC-16/IBM-SDLC"),
    ("CRC_16", "CRC-16/ARC"),
    ("CRC_32", "CRC-32/ISO-HDLC"),
    ("CRC_32C", "CRC-32/ISCSI"),
    ("CRC_8", "CRC-8/SMBUS"),
];

fn as_constant(name: &str) -> String {
    name.to_ascii_uppercase().replace(['-', '/'], "_")
}

impl Checksum {
    pub(crate) fn named(name: &str) -> Option<&'static Self> {
        let constant = as_constant(name);
        CATALOGUE.iter().find(|known| known.constant == constant)
    }

    /// Advice for a name that the catalogue lacks.
    pub(crate) fn hint_for(name: &str) -> String {
        let constant = as_constant(name);
        let common = BETTER_KNOWN_AS
            .iter()
            .find(|(common, _)| *common == constant);
        let similar = || {
            let known = did_you_mean(&constant, CATALOGUE.iter().map(|known| known.constant))?;
            Some(
                known
                    .replacen('_', "-", 1)
                    .replacen('_', "/", 1)
                    .replace('_', "-"),
            )
        };
        match common.map(|(_, known)| known.to_string()).or_else(similar) {
            Some(known) => format!("did you mean {known}?"),
            None => "its names are like CRC-16/IBM-3740 and CRC-32/ISO-HDLC".into(),
        }
    }

    #[inline]
    pub(crate) fn of(&self, bytes: &[u8]) -> u128 {
        self.built.get_or_init(self.build)(bytes)
    }
}
