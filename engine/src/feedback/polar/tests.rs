use proptest::prelude::*;

use super::decoder::ListDecoder;
use super::segment::Role;
use super::*;
use crate::simd::*;
use crate::testing::{context, on_every_isa, seeded};
use crate::work::Work;

/// Each report is in hexadecimal, and Sionna 2.2 gave the codeword that has this FNV-1a hash.
#[test]
fn codewords_are_sionnas() {
    #[rustfmt::skip]
    let cases = [
        (20, 48, "7324c", 0x4b9b_5dc3_128a_4d0b),
        (34, 128, "f908a41d4", 0x2fca_d538_d96f_2ab5),
        (34, 100, "a515ce1d8", 0x2f73_e3e6_8f23_545d),
        (62, 128, "7f37b07cad63f86c", 0xd984_db0e_154c_1add),
        (62, 300, "9753b309aaa67350", 0x1598_bbb4_96f9_8d60),
        (111, 200, "ec0b6065e200b77dd88dbe4bba9a", 0x7018_3710_d171_021d),
        (168, 256, "bf1cf718774922b981427aa35bbd2cddc059abb119", 0xf55c_1ba0_ff28_7cab),
        (279, 1088, "57a18001971f4096c579ebd0b994b1a75e5a8560201a0b6c908cdb04c72a80cc64bce8", 0x2c48_61fe_e3e8_91e1),
        (328, 600, "a686e909f9ac3b2b590c4b885700f96f84496b24f7f17d8982cae6779e84ae8937e04118cd2de7d7d6", 0x453c_0df3_4c7c_0b31),
    ];
    for (bits, coded_bits, digits, expected) in cases {
        let nibbles = digits.chars().map(|digit| digit.to_digit(16).unwrap());
        let report = Vec::from_iter(
            nibbles
                .flat_map(|nibble| [3, 2, 1, 0].map(|at| u64::from(nibble >> at & 1)))
                .take(bits),
        );
        let code = PolarCode { bits, coded_bits, axis_bits: 1 };
        let codeword = code.encode(&code.segment(), &report, 0);
        let hash = codeword.iter().fold(0xcbf2_9ce4_8422_2325_u64, |hash, bit| {
            (hash ^ bit).wrapping_mul(0x100_0000_01b3)
        });
        assert_eq!(hash, expected, "{bits} in {coded_bits}");
    }
}

/// The shift register of section 5.3.1.2, as it is printed.
#[test]
fn parity_bits_follow_the_standards_register() {
    for (bits, coded_bits) in [(12, 32), (15, 128), (19, 256)] {
        let segment = PolarCode { bits, coded_bits, axis_bits: 1 }.segment();
        let report = Vec::from_iter((0..bits).map(|at| u8::from(at % 3 != 1)));
        let mut input = vec![0; coded_bits];
        segment
            .encode(&report, 0)
            .into_iter()
            .zip(&segment.sent)
            .for_each(|(bit, place)| input[*place] = bit);
        segment::transform(&mut input);
        let mut register = [0; 5];
        for (role, bit) in segment.roles.iter().zip(input) {
            register.rotate_left(1);
            match role {
                Role::Frozen => assert_eq!(bit, 0),
                Role::Parity => assert_eq!(bit, register[0]),
                Role::Data(_) => register[0] ^= bit,
            }
        }
        let parities =
            Vec::from_iter((0..coded_bits).filter(|at| segment.roles[*at] == Role::Parity));
        let data = (0..coded_bits).filter(|at| matches!(segment.roles[*at], Role::Data(_)));
        let reliability = |place: usize| {
            sequence::BY_RELIABILITY.iter().position(|own| usize::from(*own) == place)
        };
        let weakest = data.map(reliability).min().unwrap();
        // Only the longest codeword has one among the data bits.
        let among = parities.iter().filter(|place| reliability(**place) > weakest).count();
        assert_eq!((parities.len(), among), (3, usize::from(coded_bits == 256)));
    }
}

#[test]
fn sixteen_qam_has_nrs_labels() {
    let levels = PolarCode { bits: 20, coded_bits: 64, axis_bits: 2 }.levels();
    assert_eq!(
        Vec::from_iter(levels.iter().map(|level| (level * 5_f32.sqrt()).round())),
        [1.0, -1.0, 3.0, -3.0]
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, ..seeded() })]

    #[test]
    fn a_clean_codeword_decodes(bits in prop_oneof![12..40_usize, 40..=MOST_POLAR_BITS], spare in prop_oneof![0..9_usize, 0..1500_usize]) {
        let (simd, mut code) = (scalar(), PolarCode { bits, coded_bits: bits + spare, axis_bits: 1 });
        code.coded_bits = code.least_coded_bits() + 12 * usize::from(bits >= 360) + spare;
        let (segment, mut streams) = (code.segment(), Streams::new(simd, Key::new(1)));
        let report = Vec::from_iter((0..bits).map(|_| streams.words() >> 31));
        let codeword = code.encode(&segment, &report, Words::splat(simd, 0));
        let ratios = Vec::from_iter(codeword.iter().map(|bit| bit.simd_eq(0).select(splat(simd, 9.0), splat(simd, -9.0))));
        let mut decoder = ListDecoder::new(simd, &segment);
        let decoded = Vec::from_iter(ratios.chunks_exact(segment.sent.len()).flat_map(|ratios| decoder.decode(simd, ratios).0));
        prop_assert!(decoded.iter().rev().zip(report.iter().rev()).all(|(a, b)| a.to_array() == b.to_array()));
        prop_assert!(decoded.len() >= bits);
    }
}

#[test]
fn every_instruction_set_finds_the_same_thresholds() {
    let code = PolarCode { bits: 13, coded_bits: 40, axis_bits: 2 };
    on_every_isa(0, |isa| code.run(0, context(isa)));
}
