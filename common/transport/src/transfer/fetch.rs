//! The receiver's side of a transfer: datagrams if they suit, then their gaps, then whole frames.

use std::ops::Range;
use std::time::Duration;

use bytes::Bytes;
use quinn::RecvStream;
use ringfed_payload::{Framing, Payload};
use ringfed_protocol::config::Transport;
use ringfed_protocol::{Digest, FrameFormat, Manifest, Statement, TransferCounts, encode};
use tokio::time::{Instant, sleep, sleep_until};

use super::datagrams::{self, Inbox};
use super::stripes::{Assembly, ROWS, Stripes};
use super::{FRAME_TIMEOUT, Gap, MAX_RESENDS, Request, Transfers, Want, patiently, stalled};
use crate::record::{self, HEADER_BYTES};
use crate::{Error, offload};

/// Below this round trip a retransmission costs little, and a busy machine can pass for distance.
const LEAST_DATAGRAM_ROUND_TRIP: Duration = Duration::from_millis(20);
/// Rebuilding is first tried with this many rows' worth missing. There are 21 rows of parity.
const FIRST_TRY_ROWS: usize = 19;
/// How many more rows must arrive before it is tried again.
const RETRY_ROWS: usize = 2;
/// Waking a thread costs a good part of checking a clean frame, so it is given several.
const FRAMES_PER_CHECK: usize = 4;

impl Transfers {
    /// Fetches, repairs and verifies a payload. The caller must have found its size acceptable.
    pub async fn fetch(
        &self,
        manifest: &Manifest,
        counts: &mut TransferCounts,
    ) -> Result<Payload, Error> {
        if !manifest.has_format(manifest.format) {
            return Err(Error::Garbled("a manifest with the wrong number of frames".into()));
        }
        let mut fetch = Fetch {
            transfers: self,
            manifest,
            digest: manifest.digest(),
            framing: Framing::new(manifest.format)?,
            verified: vec![None; manifest.frames.len()],
            counts,
        };
        match self.inbox_for(manifest.format) {
            Some(inbox) => fetch.by_datagrams(inbox).await?,
            None => fetch.whole_frames(fetch.unverified()).await?,
        }
        for _ in 0..MAX_RESENDS {
            let damaged = fetch.unverified();
            fetch.counts.frames_resent += damaged.len() as u64;
            fetch.whole_frames(damaged).await?;
        }
        if let Some(&frame) = fetch.unverified().first() {
            return Err(Error::Damaged { frame, coded: manifest.format.coding.enabled });
        }
        let frames = fetch.verified.into_iter().flatten().collect();
        Ok(Payload::verified(fetch.framing, manifest.clone(), frames))
    }

    /// The inbox, if a payload of this format is to come as datagrams.
    fn inbox_for(&self, format: FrameFormat) -> Option<&Inbox> {
        // On a clean path datagrams gain nothing, and take more work than a stream.
        let path = self.connection.stats().path;
        let pays = path.lost_packets > 0 && path.min_rtt >= LEAST_DATAGRAM_ROUND_TRIP;
        let suits = datagrams::can_carry(format) && (self.transport != Transport::Auto || pays);
        self.inbox.as_deref().filter(|_| suits)
    }
}

struct Fetch<'a> {
    transfers: &'a Transfers,
    manifest: &'a Manifest,
    digest: Digest,
    framing: Framing,
    verified: Vec<Option<Bytes>>,
    counts: &'a mut TransferCounts,
}

/// A frame's index, its bytes, and the ranges of them that never arrived.
type Draft = (usize, Vec<u8>, Vec<Range<usize>>);

/// A frame after repair, with the symbols corrected if it now matches its digest.
struct Checked {
    index: usize,
    frame: Vec<u8>,
    corrected: Option<usize>,
}

impl Fetch<'_> {
    async fn whole_frames(&mut self, indices: Vec<usize>) -> Result<(), Error> {
        if indices.is_empty() {
            return Ok(());
        }
        let mut answer = self.request(Want::Frames(indices.clone())).await?;
        let mut checks = Vec::new();
        for indices in indices.chunks(FRAMES_PER_CHECK) {
            let mut drafts = Vec::new();
            for &index in indices {
                let frame = self.read(&mut answer, self.framing.frame_bytes(index)).await?;
                drafts.push((index, frame, Vec::new()));
            }
            checks.push(self.check(drafts));
        }
        self.settle(checks).await;
        Ok(())
    }

    /// Gathers datagrams until every frame is rebuilt, or no more will come.
    async fn by_datagrams(&mut self, inbox: &Inbox) -> Result<(), Error> {
        let mut assembly = Assembly::new(Stripes::new(&self.framing));
        let (tag, mut arrivals) = inbox.open();
        let mut answer = self.request(Want::Datagrams(tag)).await?;
        let mut last_has_left = Box::pin(async move { record::read_frame(&mut answer, 0).await });

        let lull = datagrams::lull(&self.transfers.connection);
        let (row, frame_bytes) = (assembly.missing() / ROWS, self.framing.frame_bytes(0));
        let mut try_at = FIRST_TRY_ROWS * row;
        let (mut deadline, mut missing_then) = (Instant::now() + FRAME_TIMEOUT, assembly.missing());
        let (mut is_over, mut batch) = (false, Vec::new());
        while !self.is_complete() {
            let mut is_quiet = false;
            tokio::select! {
                biased;
                () = sleep_until(deadline) => return Err(stalled()),
                1.. = arrivals.recv_many(&mut batch, datagrams::QUEUED) => {}
                end = &mut last_has_left, if !is_over => is_over = end.map(|_| true)?,
                () = sleep(lull), if is_over || assembly.missing() <= try_at => is_quiet = true,
            }
            for (offset, bytes) in batch.drain(..) {
                self.counts.bytes += (datagrams::HEADER_BYTES + bytes.len()) as u64;
                assembly.place(offset, &bytes);
            }
            let missing = assembly.missing();
            if missing_then - missing >= frame_bytes {
                (deadline, missing_then) = (Instant::now() + FRAME_TIMEOUT, missing);
            }
            if missing == 0 || is_over && is_quiet {
                self.rebuild(&mut assembly).await;
                drop((last_has_left, arrivals));
                return self.fill_gaps(assembly).await;
            }
            // While the rest is streaming in with nothing lost, waiting is cheaper than decoding.
            if missing <= try_at && (is_quiet || assembly.has_holes()) {
                self.rebuild(&mut assembly).await;
                try_at = missing.saturating_sub(RETRY_ROWS * row);
            }
        }
        Ok(())
    }

    async fn rebuild(&mut self, assembly: &mut Assembly) {
        let checks = assembly.take_drafts().map(|draft| self.check(vec![draft])).collect();
        for failed in self.settle(checks).await {
            assembly.put_back(failed.index, failed.frame);
        }
    }

    /// Asks for the missing bytes of the frames that parity could not rebuild.
    async fn fill_gaps(&mut self, mut assembly: Assembly) -> Result<(), Error> {
        let drafts: Vec<_> = assembly.take_drafts().filter(|(.., gaps)| !gaps.is_empty()).collect();
        if drafts.is_empty() {
            return Ok(());
        }
        self.counts.frames_resent += drafts.len() as u64;
        let gaps = drafts.iter().flat_map(|(index, _, gaps)| {
            let frame = *index as u32;
            gaps.iter().map(move |gap| Gap { frame, bytes: gap.start as u32..gap.end as u32 })
        });
        let want = Want::Gaps(gaps.collect());
        let (mut answer, mut checks) = (self.request(want).await?, Vec::new());
        for (index, mut frame, gaps) in drafts {
            let length = gaps.iter().map(Range::len).sum();
            let mut bytes = Bytes::from(self.read(&mut answer, length).await?);
            for gap in gaps {
                frame[gap.clone()].copy_from_slice(&bytes.split_to(gap.len()));
            }
            checks.push(self.check(vec![(index, frame, Vec::new())]));
        }
        self.settle(checks).await;
        Ok(())
    }

    async fn request(&self, want: Want) -> Result<RecvStream, Error> {
        let request = encode(&Request { payload: self.digest, want });
        let (mut send, answer) = patiently(self.transfers.connection.open_bi()).await?;
        patiently(record::write_message(&mut send, &request)).await?;
        Ok(answer)
    }

    async fn read(&mut self, answer: &mut RecvStream, length: usize) -> Result<Vec<u8>, Error> {
        let bytes = patiently(record::read_frame(answer, length)).await?;
        self.counts.bytes += (HEADER_BYTES + length) as u64;
        Ok(bytes)
    }

    /// Starts to repair frames and compare them with their digests.
    fn check(&self, drafts: Vec<Draft>) -> impl Future<Output = Vec<Checked>> + use<> {
        let framing = self.framing.clone();
        let digests: Vec<_> = drafts.iter().map(|draft| self.manifest.frames[draft.0]).collect();
        let check = move |((index, mut frame, erased), digest): (Draft, Digest)| Checked {
            index,
            corrected: framing.rebuild(index, &mut frame, &erased, digest),
            frame,
        };
        offload(move || std::iter::zip(drafts, digests).map(check).collect())
    }

    /// Keeps the frames that passed, and returns the others.
    async fn settle(&mut self, checks: Vec<impl Future<Output = Vec<Checked>>>) -> Vec<Checked> {
        let mut failed = Vec::new();
        for check in checks {
            for checked in check.await {
                let Some(corrected) = checked.corrected else {
                    failed.push(checked);
                    continue;
                };
                self.counts.symbols_corrected += corrected as u64;
                self.verified[checked.index] = Some(checked.frame.into());
            }
        }
        failed
    }

    fn unverified(&self) -> Vec<usize> {
        (0..self.verified.len()).filter(|&index| self.verified[index].is_none()).collect()
    }

    fn is_complete(&self) -> bool {
        self.verified.iter().all(Option::is_some)
    }
}
