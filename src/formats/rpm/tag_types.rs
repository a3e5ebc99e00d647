//! Which tags each header may hold, and of which type. rpm refuses a package that breaks these
//! rules, or else lets its unsigned signature header speak for the signed one.

use super::{
    Malformed,
    header::{
        BINARY, CHAR, Header, I18N_STRING, INT16, INT32, INT64, MAX_SIGNATURE_ENTRIES, Part,
        STRING, STRING_ARRAY,
    },
    tags::{main, signature::*},
};

/// What rpm copies from the signature header into the main one, but for the signatures, which
/// signing replaces. Each tag has a type and, unless it is a list, a count.
const MERGED: [(u32, u32, Option<u32>); 12] = [
    (SHA1, STRING, Some(1)),
    (LONG_SIZE, INT64, Some(1)),
    (LONG_PAYLOAD_SIZE, INT64, Some(1)),
    (SHA256, STRING, Some(1)),
    (FILE_SIGNATURES, STRING_ARRAY, None),
    (FILE_SIGNATURE_LENGTH, INT32, Some(1)),
    (VERITY_SIGNATURES, STRING_ARRAY, None),
    (VERITY_ALGORITHM, INT32, Some(1)),
    (SHA3_256, STRING, Some(1)),
    (SIZE, INT32, Some(1)),
    (MD5, BINARY, Some(16)),
    (PAYLOAD_SIZE, INT32, Some(1)),
];

/// A v4 package may have each of these in its signature header or in its main header.
const IN_EITHER: [(u32, u32); 3] = [
    (PAYLOAD_SIZE, main::ARCHIVE_SIZE),
    (FILE_SIGNATURES, main::FILE_SIGNATURES),
    (FILE_SIGNATURE_LENGTH, main::FILE_SIGNATURE_LENGTH),
];

/// Signing writes a region and two signatures.
pub(super) const ENTRIES_FOR_SIGNING: usize = 3;

pub(super) fn check(signatures: &Header, header: &Header, is_v6: bool) -> Result<(), Malformed> {
    if header.entries.iter().any(|(tag, value)| !has_its_type(*tag, value.kind)) {
        return Err(Part::Main.corrupt("a tag has the wrong type"));
    }
    let clashes =
        |(there, here): &(u32, u32)| header.has(*here) && (is_v6 || signatures.has(*there));
    if header.entries.iter().any(|(tag, _)| is_merged_in(*tag)) || IN_EITHER.iter().any(clashes) {
        return Err(Part::Main.corrupt("it has a tag that belongs in the signature header"));
    }
    for (tag, value) in &signatures.entries {
        // rpm 4.14 and older copy these too, where later versions pass over them.
        if [MERGED_SIZE, MERGED_PGP, MERGED_MD5, MERGED_GPG, PUBLIC_KEYS].contains(tag) {
            return Err(Part::Signature.corrupt("it has a tag that does not belong there"));
        }
        if let Some((_, kind, count)) = MERGED.iter().find(|(known, ..)| known == tag)
            && (value.kind != *kind || count.is_some_and(|count| count != value.count))
        {
            return Err(Part::Signature.corrupt("a tag has the wrong type or length"));
        }
    }
    let kept = signatures.entries.iter().filter(|(tag, _)| !SIGNATURES.contains(tag)).count();
    if kept + ENTRIES_FOR_SIGNING > MAX_SIGNATURE_ENTRIES as usize {
        return Err(Part::Signature.corrupt("it has too many tags to take a signature"));
    }
    Ok(())
}

/// Whether rpm fills this tag of the main header from the signature header.
fn is_merged_in(tag: u32) -> bool {
    matches!(
        tag,
        MERGED_SIZE
            | MERGED_PGP
            | MERGED_MD5
            | MERGED_GPG
            | DSA_HEADER..=LONG_PAYLOAD_SIZE
            | SHA256
            | VERITY_SIGNATURES..=SHA3_256
    )
}

/// The main header's tags as `rpmtag.h` types them, from rpm 4.14 to rpm 6.1. rpm takes any kind
/// of string for any other, and any type for a tag that it does not know.
#[rustfmt::skip]
fn has_its_type(tag: u32, kind: u32) -> bool {
    match tag {
        1029 => kind == CHAR,
        1030 | 1033 => kind == INT16,
        1003 | 1006 | 1008..=1009 | 1028 | 1034 | 1037 | 1045..=1046 | 1048 | 1051..=1053
        | 1068..=1069 | 1080 | 1095..=1096 | 1106 | 1112 | 1114 | 1116 | 1119 | 1127..=1129
        | 1134 | 1140..=1141 | 1143..=1145 | 1158 | 1161 | 1195 | 5011 | 5017..=5027
        | 5032..=5033 | 5037 | 5045 | 5048 | 5051 | 5054 | 5057 | 5068 | 5070 | 5072 | 5078
        | 5080 | 5082 | 5084..=5085 | 5091 | 5093 | 5107..=5108 | 5114..=5115 | 5119 => kind == INT32,
        5008 | 5009 | 5112 | 5113 => kind == INT64,
        1012 | 1013 | 1043 | 1146 => kind == BINARY,
        100 | 266 | 1000..=1002 | 1004..=1005 | 1007 | 1010..=1011 | 1014..=1016 | 1018..=1027
        | 1035..=1036 | 1039..=1040 | 1044 | 1047 | 1049..=1050 | 1054..=1055 | 1059..=1062
        | 1064..=1067 | 1079 | 1081..=1082 | 1085..=1092 | 1094 | 1097..=1099 | 1113 | 1115
        | 1117..=1118 | 1120..=1126 | 1132..=1133 | 1135 | 1142 | 1147..=1157 | 1159..=1160
        | 1196 | 5000..=5002 | 5005..=5007 | 5010 | 5012..=5016 | 5030..=5031 | 5034..=5036
        | 5040..=5044 | 5046..=5047 | 5049..=5050 | 5052..=5053 | 5055..=5056 | 5058..=5062
        | 5066..=5067 | 5069 | 5071 | 5076..=5077 | 5079 | 5081 | 5086..=5090 | 5092
        | 5096..=5101 | 5103..=5106 | 5109 | 5116..=5118 | 5120..=5124
        => matches!(kind, STRING | STRING_ARRAY | I18N_STRING),
        _ => true,
    }
}
