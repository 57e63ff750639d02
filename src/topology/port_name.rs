//! What the name of a port says, however it is spelt.
//!
//! `Et1`, `eth1` and `Ethernet 1` are one port, and so are `Hu0/1` and `HundredGigE0/1`, `e1-1` and
//! `ethernet-1/1`, and `et-0/0/1.0` and `et-0/0/1`.

/// The long forms of one kind of port. Any start of them abbreviates them, and the first kind that
/// fits wins, as `Tw` does for 2.5G and `Fo` for 40G on the devices.
const KINDS: [&[&str]; 14] = [
    &["ethernet"],
    &["fastethernet"],
    &["gigabitethernet", "gige"],
    &["tengigabitethernet", "tengige"],
    &["twogigabitethernet"],
    &["twentyfivegigabitethernet", "twentyfivegige", "tf"],
    &["twohundredgigabitethernet", "twohundredgige", "th"],
    &["fortygigabitethernet", "fortygige"],
    &["fourhundredgigabitethernet", "fourhundredgige", "fh"],
    &["fivegigabitethernet"],
    &["fiftygigabitethernet", "fiftygige"],
    &["hundredgigabitethernet", "hundredgige"],
    &["xgigabitethernet", "xge"],
    &["management", "mgmt"],
];

/// Equal for all spellings of one port. Keys sort as people do: `swp2` before `swp10`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PortKey {
    /// The letters before the first number, in their long form.
    pub kind: String,
    /// Each number, and the letters after it.
    parts: Vec<(u64, String)>,
}

impl PortKey {
    pub fn of(name: &str) -> Self {
        let name = name.trim().to_lowercase();
        // LLDP on Junos reports a port's first logical unit.
        let name = name.strip_suffix(".0").filter(|port| port.contains('/')).unwrap_or(&name);
        let is_digit = |c: char| c.is_ascii_digit();
        let letters = |text: &str| text.replace(|c: char| "/-_ ".contains(c), "");
        let (start, mut rest) = name.split_at(name.find(is_digit).unwrap_or(name.len()));
        let mut parts = Vec::new();
        while !rest.is_empty() {
            let (digits, after) = rest.split_at(rest.find(|c| !is_digit(c)).unwrap_or(rest.len()));
            let between;
            (between, rest) = after.split_at(after.find(is_digit).unwrap_or(after.len()));
            parts.push((digits.parse().unwrap_or(u64::MAX), letters(between)));
        }
        let start = letters(start);
        // SONiC has both `eth0`, for management, and `Ethernet0`.
        let is_short = !start.is_empty() && !parts.is_empty() && name != "eth0";
        let fits = |forms: &&&[&str]| is_short && forms.iter().any(|form| form.starts_with(&start));
        let kind = KINDS.iter().find(fits).map(|forms| forms[0].to_owned());
        Self { kind: kind.unwrap_or(start), parts }
    }

    /// The numbers in the name, without the lane of a breakout cable (`swp49s0`, `et-0/0/1:2`).
    pub fn numbers(&self) -> Vec<u64> {
        let has_lane = matches!(&self.parts[..], [.., (_, mark), _] if mark == "s" || mark == ":");
        self.parts[..self.parts.len() - usize::from(has_lane)].iter().map(|part| part.0).collect()
    }

    /// Whether the name has just one number, as `swp7` has.
    pub fn is_plain(&self) -> bool {
        self.parts.len() == 1
    }
}
