//! Faults in headers and messages, which have no digest to ask again by.

use super::*;

async fn connect_through(
    damage: impl FnMut(&mut [u8], u32) + Send + 'static,
) -> (CoordinatorLink, ParticipantLink) {
    let federation = Federation::new();
    let hop = Hop::new(Box::new(damage), Duration::ZERO).damaging_records();
    let route = |to| relay_by(federation.node("relay"), to, hop);
    connect(federation.node("coordinator"), federation.node("a"), route).await.unwrap()
}

fn message(length: usize) -> ToCoordinator {
    let reason = (0..length).map(|i| char::from(b'a' + (i % 23) as u8)).collect();
    ToCoordinator::RefuseSet { round: 1, reason }
}

#[tokio::test]
async fn a_burst_in_every_header_and_message_is_repaired() {
    let ten_symbols = |bytes: &mut [u8], bits| {
        bytes[..10 * bits as usize / 8].iter_mut().for_each(|byte| *byte ^= 0xd3);
    };
    let mut links = connect_through(ten_symbols).await;
    // With their envelopes, these lie on both sides of the change of code and of a piece's end.
    for length in [0, 1, 2, 3, 3_900, 4_100, 130_900, 131_100, 1_000_000] {
        links.1.sender.send(&message(length)).await.unwrap();
        let received = links.0.receiver.receive().await.unwrap();
        assert!(ringfed_protocol::encode(&received) == ringfed_protocol::encode(&message(length)));
    }
    let (fetched, counts) = transfer(&links, Coding::default(), 300_001).await;
    fetched.unwrap();
    assert_eq!((counts.symbols_corrected, counts.frames_resent), (30, 0));
}

#[tokio::test]
async fn a_wrecked_header_costs_a_frame_nothing_and_a_message_its_connection() {
    let (wreck, is_wrecking) = tokio::sync::watch::channel(false);
    let mut links = connect_through(move |bytes, bits| {
        if bits == 8 && *is_wrecking.borrow() {
            bytes.iter_mut().zip(1u8..).for_each(|(byte, i)| *byte ^= i.wrapping_mul(151));
        }
    })
    .await;
    wreck.send(true).unwrap();
    let (fetched, counts) = transfer(&links, Coding::default(), 300_001).await;
    fetched.unwrap();
    assert_eq!(counts.frames_resent, 0);

    links.1.sender.send(&message(1)).await.unwrap();
    let error = links.0.receiver.receive().await.unwrap_err();
    assert!(matches!(&error, Error::Lost(cause) if cause.contains("beyond repair")), "{error}");
}
